"""`gridcredit token`."""

from pathlib import Path

import click


@click.command()
@click.argument("name")
@click.option(
    "--role",
    type=click.Choice(["viewer", "analyst", "customer", "feed"]),
    help="A viewer, the default, sees everything. An analyst also acknowledges calls and sends "
    "events. A feed only sends events.",
)
@click.option("--customer", help="The only customer that the token sees. Implies that role.")
@click.option(
    "--tokens",
    type=click.Path(dir_okay=False, path_type=Path),
    required=True,
    envvar="GRIDCREDIT_TOKENS",
    show_envvar=True,
    help="The file to add its hash to.",
)
def command(name: str, role: str | None, customer: str | None, tokens: Path) -> None:
    """Make a token for the desk, and print it. It cannot be shown again.

    NAME is its holder, whom acknowledgements record. To revoke it, delete its entry from the file.
    """
    from gridcredit.desk.tokens import mint

    click.echo(mint(tokens, name, role or ("viewer" if customer is None else "customer"), customer))
