"""`gridcredit undelivered`."""

import asyncio

import click

from gridcredit.cli.servers import server_options
from gridcredit.errors import InputError
from gridcredit.settings import Settings


@click.command()
@server_options(kafka=False)
@click.argument("spots", nargs=-1)
@click.option("--receiver", help="Only this receiver's, such as slack.")
@click.option("--resend", is_flag=True, help="Have the notifier try them again.")
@click.option("--discard", is_flag=True, help="Take them off the list, undelivered.")
def command(
    settings: Settings, spots: tuple[str, ...], receiver: str | None, resend: bool, discard: bool
) -> None:
    """List the messages that the notifier has set aside.

    SPOTS, written topic:partition:offset as in the list, choose some of them.
    """
    from gridcredit.notifier.record import Record
    from gridcredit.store.connecting._connection import open_database

    async def run() -> None:
        async with open_database(settings) as database:
            chosen = [
                (record, spot, cause)
                for record in await Record.with_any_aside(database)
                for spot, cause in sorted((await record.aside()).items())
                if receiver in (None, record.receiver) and (not spots or str(spot) in spots)
            ]
            if unknown := set(spots) - {str(spot) for _, spot, _ in chosen}:
                raise InputError(f"not set aside: {', '.join(sorted(unknown))}")
            for record, spot, cause in chosen:
                click.echo(f"{record.receiver}\t{spot}\t{cause}")
                if resend or discard:
                    await (record.ask_resend if resend else record.forget)(spot)
        state = "to be resent" if resend else "discarded" if discard else "set aside"
        click.echo(f"{len(chosen)} {state}" + (f" for {receiver}" if receiver else ""), err=True)

    if resend and discard:
        raise click.UsageError("give --resend or --discard, not both")
    asyncio.run(run())
