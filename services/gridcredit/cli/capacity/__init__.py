"""The subcommands of `gridcredit capacity`, from resources to the market to LSEs."""

from gridcredit.cli.capacity import lses, market, procedures, resources, sanctions, studies

GROUPS = {
    "What a resource may sell (an old Attachment J)": resources.COMMANDS,
    "What the market needs": (*market.COMMANDS, *studies.COMMANDS),
    "What each LSE owes": lses.COMMANDS,
    "Procedures (the manual's 2002 draft)": procedures.COMMANDS,
    "Sanctions (the manual's 2002 draft)": sanctions.COMMANDS,
}
COMMANDS = {str(command.name): command for group in GROUPS.values() for command in group}
