"""`gridcredit capacity`. Its subcommands are imported only when the group is used."""

import click


class _Subcommands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        from gridcredit.cli.capacity import COMMANDS

        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        from gridcredit.cli.capacity import COMMANDS

        return COMMANDS.get(cmd_name)


@click.group("capacity", cls=_Subcommands)
def command() -> None:
    """Work out UCAP, capacity requirements and what each LSE owes.

    Tables are CSV or Excel files, and each command's help names their columns. Quantities are MW,
    prices are $/kW-month, and a part of a whole is written 0.08 or 8%.
    """
