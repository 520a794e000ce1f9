"""Reading tables and options, and users' own parameters."""

import csv
import json
from datetime import date
from pathlib import Path

import pytest
from openpyxl import Workbook

from tests.capacity.support import answer, gridcredit, refusal

UDR = "udr --losses 10 --cable-outage 0.02 --sources sources.csv"
SHIFTS = "shifts --loads loads.csv --requirements requirements.csv --prices prices.csv --shifts"


def test_a_workbook_with_typed_cells_gives_what_its_csv_does(examples):
    book = Workbook()
    header, *rows = csv.reader(Path("shifts.csv").read_text().splitlines())
    book.active.append([title.replace("_", " ").title() for title in header])
    for name, notified, moved, district, _, mw, losing, gaining in rows:
        days = map(date.fromisoformat, (notified, moved))
        book.active.append([name, *days, district, "N.Y.C.", float(mw), losing or None, gaining])
    book.save("shifts.xlsx")
    assert answer(f"{SHIFTS} shifts.xlsx") == answer(f"{SHIFTS} shifts.csv")


@pytest.mark.parametrize(
    "text",
    [
        "resource,dmnc_mw,eford\nA,330,5%",
        "Resource;DMNC (MW);EFORd (%)\nA;330;5,0 %",
        "Sources\n\nresource\tdmnc_mw\teford\nA\t330.0\t0.05",
    ],
)
def test_ratios_as_people_write_them(examples, text):
    Path("sources.csv").write_text(text)
    assert answer(UDR)["ucap_mw"] == "297.92"


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("eford\nA,330,5", "sources.csv:2: column 'eford': '5' is not from 0 to 1; write 8% as"),
        ("eford (%)\nA,330,0.5", "may be a ratio or a percentage"),
        ("eford\nA,-1,0\nB,,0", "sources.csv:3: column 'dmnc_mw': is empty"),
        ("eford\nA,5%,0", "is not a number"),
        ("eford\nA\x1b[2J,330,0", r"'A\x1b[2J' is not a name"),
        ("eford\nA,330,0\nA,1,0", "two rows for A"),
        ("eford\n", "the table has no rows"),
        ("outage\nA,330,0", "the header lacks eford"),
    ],
)
def test_a_bad_table_is_refused_with_its_place(examples, rows, cause):
    Path("sources.csv").write_text(f"resource,dmnc_mw,{rows}")
    assert cause in refusal(UDR)


def test_slips_that_would_move_money_are_reported(examples):
    text = Path("shifts.csv").read_text()
    Path("s.csv").write_text(text.replace("losing_lse", "from"))
    assert "the header lacks losing_lse" in refusal(f"{SHIFTS} s.csv")
    Path("s.csv").write_text(text.replace(",,ACME", ",,Acme"))
    assert answer(f"{SHIFTS} s.csv")["warnings"] == [
        "s.csv: 'ACME' and 'Acme' count as two names",
        "2025-07 has no obligation_mw for NYCA, G-J, NYC, so shifts are paid on the minimum "
        "requirement",
        "Acme is not in the loads, so it starts from 0",
    ]


def test_a_misspelt_optional_column_is_reported(examples):
    Path("d.csv").write_text("district,adjusted_load_mw,growth,iso_laod_mw\nA,100,0,90")
    assert answer("forecast --districts d.csv")["warnings"] == ["d.csv: not read: 'iso_laod_mw'"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("nyca --peak 1 --reserve-margin 20 --translation-factor 0", "write 8% as 0.08"),
        ("nyca --peak nan --reserve-margin 0 --translation-factor 0", "is not a number"),
        ("nyca --peak 1 --reserve-margin 0", "one of --translation-factor and --resources"),
        ("nyca --peak 1 --reserve-margin 0 --resources resources.csv", "needs --month"),
        ("deadlines --month 2025-13", "not in the calendar"),
        ("deadlines --month 0001-01", "not in the years"),
        ("prorate --mw 1 --price 1 --day 7/8/25", "not written as YYYY-MM-DD"),
        ("late-sanction --due 2002-01-01 --through 2002-02-01", "needs --mw"),
        ("purchases --awards awards.csv --events none/events.jsonl", "No such file"),
        ("purchases --awards awards.csv --events awards.csv", "is not a .jsonl file"),
    ],
)
def test_a_bad_option_is_refused(examples, line, cause):
    assert cause in refusal(line)


def test_a_users_parameters_hold_from_their_date(examples):
    head = 'name = "Ours"\neffective = 2025-08-01\n[special_case]\nsection = "ours"\n'
    Path("ours.toml").write_text(head + "block_mw = 0.001")
    scr = "scr --resources scr-resources.csv --calls scr-calls.csv --peaks scr-peaks.csv"
    scr += " --capacity-rules ours.toml --month"
    offered = [answer(f"{scr} {m}")["resources"][0]["offered_mw"] for m in ("2025-07", "2025-08")]
    assert offered == ["0.4", "0.486"]
    Path("ours.toml").write_text(head + "block_mw = 0")
    assert "ours.toml: special_case.block_mw" in refusal(f"{scr} 2025-07")


@pytest.mark.parametrize("losing", ["Borough Light", ""])
def test_a_shift_set_to_no_mw_takes_its_charge_out_of_the_requirement(examples, losing):
    header = Path("shifts.csv").read_text().splitlines()[0]

    def held(mw):
        Path("s.csv").write_text(f"{header}\ns,2025-07-08,2025-07-20,Metro,J,{mw},{losing},ACME")
        answer(f"{SHIFTS} s.csv --events {mw}.jsonl")
        report = json.loads(gridcredit(f"replay 40.jsonl {mw}.jsonl --json").stdout)
        return report["customers"]["ACME"]["components"]["ucap"]

    assert held(40) != "0.00"
    assert held(0) == "0.00"
    assert [row["amount"] for row in answer(f"{SHIFTS} s.csv")["payments"]] == ["0.00", "0.00"]


@pytest.mark.parametrize(
    ("file", "dropped", "warning"),
    [
        ("requirements.csv", "NYC,", "NYC has load but no requirement in 2025-07"),
        ("loads.csv", "Borough", "NYC needs over 2 MW of UCAP for each MW of its load"),
    ],
)
def test_a_forgotten_requirement_or_lse_is_reported(examples, file, dropped, warning):
    shares = "shares --month 2025-07 --loads loads.csv --requirements requirements.csv"
    assert answer(shares)["warnings"] == []
    kept = (line for line in Path(file).read_text().splitlines() if dropped not in line)
    Path(file).write_text("\n".join(kept))
    assert answer(shares)["warnings"][0].startswith(warning)


def test_the_working_shows_how_a_new_customer_scales_its_district(examples):
    files = "--loads loads.csv --requirements requirements.csv --shifts shifts.csv"
    steps = {step["title"]: step for step in answer(f"shares --month 2025-09 {files}")["working"]}
    assert steps["Metro: each load is scaled by"]["amount"] == "0.992063"  # 1,250 / 1,260.
