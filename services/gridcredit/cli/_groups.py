"""A group of commands that the table of actions adds to."""

from typing import Any

import click


class ActionGroup(click.Group):
    """The table is imported only for a command that the group does not have itself."""

    def __init__(self, *arguments: Any, words: tuple[str, ...] = (), **more: Any) -> None:
        super().__init__(*arguments, **more)
        self._words = words

    def list_commands(self, ctx: click.Context) -> list[str]:
        from gridcredit.cli._actions import names_under

        return sorted({*self.commands, *names_under(self._words)})

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in self.commands:
            return self.commands[cmd_name]
        from gridcredit.cli._actions import command_at, names_under

        words = (*self._words, cmd_name)
        if names_under(words):
            return ActionGroup(cmd_name, words=words)
        return command_at(words)
