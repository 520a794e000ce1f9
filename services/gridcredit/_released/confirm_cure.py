"""`cli.commands.confirm_cure`."""

from gridcredit.cli._actions import command_at

command = command_at(("confirm-cure",))
