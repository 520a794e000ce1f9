"""The subcommands of `gridcredit capacity`, from resources to the market to LSEs."""

from gridcredit.cli.capacity import lses, market, procedures, resources, sanctions, studies

COMMANDS = {
    str(command.name): command
    for module in (resources, market, studies, lses, procedures, sanctions)
    for command in module.COMMANDS
}
