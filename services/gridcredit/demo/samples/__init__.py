"""Made-up files for the tutorial and the manual's examples. No figure in them is NYISO's."""

from datetime import date
from pathlib import Path

from gridcredit.demo.samples.book import manual_files, tutorial_files
from gridcredit.demo.samples.nyiso import nyiso_files, price_files
from gridcredit.errors import InputError
from gridcredit.tariff.rules import RuleBook


def write_samples(folder: Path, day: date, rules: RuleBook) -> int:
    """Write the files, with the tutorial's bids for `day`, and count them. None is overwritten."""
    tutorial = {f"tutorial/{name}": its for name, its in tutorial_files(day, rules).items()}
    files = tutorial | manual_files(rules) | price_files(rules) | nyiso_files()
    files["statement.csv"] = b"customer,component,amount\nACME,collateral,45000.00\n"
    if taken := next((name for name in files if (folder / name).exists()), None):
        raise InputError(f"{folder / taken} exists already; name a new folder, or delete this one")
    try:
        for name, content in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
    except OSError as error:
        raise InputError(f"{error.filename or folder}: {error.strerror}") from None
    return len(files)
