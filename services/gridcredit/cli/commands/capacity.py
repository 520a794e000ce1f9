"""`gridcredit capacity`. Its subcommands are imported only when the group is used."""

import click


class _Subcommands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        from gridcredit.cli.capacity import COMMANDS

        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        from gridcredit.cli.capacity import COMMANDS

        return COMMANDS.get(cmd_name)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        from gridcredit.cli.capacity import COMMANDS, GROUPS

        width = max(map(len, COMMANDS))
        for title, commands in GROUPS.items():
            with formatter.section(title):
                formatter.write_dl([(str(it.name).ljust(width), it.help or "") for it in commands])


@click.group("capacity", cls=_Subcommands)
def command() -> None:
    """Work out UCAP, capacity requirements and what each LSE owes.

    Tables are CSV or Excel files, and each command's help says what their columns mean; one in
    brackets is optional. Quantities are MW, prices are $/kW-month, and a part of a whole is written
    0.08 or 8%.
    """
