"""Options that several commands share."""

from pathlib import Path

import click

EXISTING_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
DAY = click.DateTime(["%Y-%m-%d"])

json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON, not a table.")
csv_option = click.option("--csv", "as_csv", is_flag=True, help="Print CSV, not a table.")

rules_option = click.option(
    "--rules",
    "rule_files",
    multiple=True,
    type=EXISTING_FILE,
    envvar="GRIDCREDIT_RULES",
    show_envvar=True,
    help="A rule set to lay over the shipped one from its effective date. May be repeated.",
)

replace_option = click.option(
    "--replace", is_flag=True, help="First delete the state that is there."
)
