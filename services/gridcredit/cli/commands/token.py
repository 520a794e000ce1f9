"""`gridcredit token`."""

from datetime import UTC, datetime, timedelta
from pathlib import Path

import click

from gridcredit.cli.options import DAY
from gridcredit.tariff.calendar import NEW_YORK


@click.command()
@click.argument("name")
@click.option(
    "--role",
    type=click.Choice(["viewer", "analyst", "customer", "feed"]),
    help="A viewer, the default, sees everything. An analyst also works on calls and collateral, "
    "and sends events. A feed only sends events.",
)
@click.option("--customer", help="The only customer that the token sees. Implies that role.")
@click.option("--expires", type=DAY, metavar="DAY", help="Its last day, in New York.")
@click.option("--days", type=click.IntRange(1, 3660), help="Or for how many days it is good.")
@click.option(
    "--tokens",
    type=click.Path(dir_okay=False, path_type=Path),
    required=True,
    envvar="GRIDCREDIT_TOKENS",
    show_envvar=True,
    help="The file to add its hash to.",
)
def command(
    name: str,
    role: str | None,
    customer: str | None,
    tokens: Path,
    expires: datetime | None = None,
    days: int | None = None,
) -> None:
    """Make a token for the desk, and print it. It cannot be shown again.

    NAME is its holder, whom its changes record. To revoke it, delete its entry from the file.
    """
    from gridcredit.desk.tokens import mint

    now = datetime.now(UTC)
    if expires and days:
        raise click.UsageError("Give --expires or --days, not both.")
    end = now + timedelta(days) if days else None
    if expires and (end := expires.replace(tzinfo=NEW_YORK) + timedelta(days=1)) <= now:
        raise click.UsageError(f"--expires {expires.date()} is past.")
    role = role or ("viewer" if customer is None else "customer")
    click.echo(mint(tokens, name, role, customer, end))
