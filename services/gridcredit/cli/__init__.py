"""The `gridcredit` command. A subcommand's module is imported only when it is used."""

from importlib import import_module
from pkgutil import iter_modules
from typing import Any

import click

from gridcredit.cli import commands
from gridcredit.cli._groups import ActionGroup
from gridcredit.errors import GridcreditError


def _modules() -> set[str]:
    return {module.name.replace("_", "-") for module in iter_modules(commands.__path__)}


class _Commands(ActionGroup):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted({*_modules(), *super().list_commands(ctx)})

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _modules():
            return super().get_command(ctx, cmd_name)
        module = import_module(f"{commands.__name__}.{cmd_name.replace('-', '_')}")
        command: click.Command = module.command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except GridcreditError as error:
            raise click.ClickException(str(error)) from error
        except MemoryError:
            raise click.ClickException("there is not enough memory for this input") from None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="gridcredit")
def main() -> None:
    """Keep each NYISO customer's credit requirement, to the cent, as its events arrive."""
