"""`python -m gridcredit`."""

from gridcredit.cli import main

main(prog_name="gridcredit")
