"""The `gridcredit` command. Each subcommand is the `command` of a module, imported on use."""

from importlib import import_module
from typing import Any

import click

from gridcredit.errors import GridcreditError

COMMANDS = (
    "demo",
    "monitor",
    "publish",
    "rates",
    "replay",
    "schemas",
    "status",
)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module = import_module(f"{__name__}.{cmd_name.replace('-', '_')}")
        command: click.Command = module.command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except GridcreditError as error:
            raise click.ClickException(str(error)) from error


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="gridcredit")
def main() -> None:
    """Keep each NYISO customer's credit requirement, to the cent, as its events arrive."""
