"""What an answer says beside its figures, and the forms that it comes in."""

import csv
import json
import re
from datetime import datetime, timedelta
from pathlib import Path
from unicodedata import normalize

import pytest

from gridcredit.cli.capacity import COMMANDS
from gridcredit.cli.capacity.result_columns import RESULTS, SUMMARY
from gridcredit.cli.capacity.rows import TableOption
from tests.capacity.support import answer, gridcredit, refusal
from tests.capacity.test_manual import EXAMPLES

pytestmark = pytest.mark.usefixtures("examples")
MARKET = "--loads loads.csv --requirements requirements.csv --shifts shifts.csv --prices prices.csv"
AWARDS = "lse,month,auction,location,ucap_mw,price,last_month\n"
SHORTAGE = "supplier-shortage --month 2002-07 --commitments commitments.csv"
LINES = {line.split()[1]: line for line, *_ in reversed(EXAMPLES) if line.startswith("capacity")}


def written(name, text):
    Path(name).write_text(text, "utf-8")
    return name


def table(line):
    return list(csv.DictReader(gridcredit(line).stdout_bytes.decode("utf-8-sig").splitlines()))


@pytest.mark.parametrize("name", COMMANDS)
def test_the_help_explains_every_column_and_csv_has_the_json_figures(name):
    line = re.sub(" --json", "", LINES[name])
    whole = json.loads(gridcredit(f"{line} --json").stdout)
    help = gridcredit(f"capacity {name} --help").stdout
    for option in COMMANDS[name].params:
        if isinstance(option, TableOption):
            assert all(option.columns.values())
            assert f"Columns of {option.opts[0]}:" in help
    words = {True: "yes", False: "no", None: ""}
    for title, columns in RESULTS[name].items():
        rows = table(f"{line} --csv {title}")
        assert list(rows[0]) == list(columns)
        for row, known in zip(rows, [whole] if title == SUMMARY else whole[title], strict=True):
            assert all(row[it] in (str(known[it]), words.get(known[it])) for it in columns)
    assert table(f"{line} --csv") == table(f"{line} --csv {next(iter(RESULTS[name]))}")


def test_csv_keeps_a_name_as_text_and_a_negative_amount_as_a_number():
    written("a.csv", f"{AWARDS}=1+1,2025-08,spot,NYC,1,2,")
    assert table("capacity purchases --awards a.csv --csv")[0]["lse"] == "'=1+1"
    assert ",-163200.00" in gridcredit(f"capacity shifts {MARKET} --csv").stdout
    assert "not both" in refusal(f"shifts {MARKET} --csv --json")


def test_the_filter_keeps_one_lses_rows_steps_and_events():
    for line in (
        f"shifts {MARKET}",
        f"deficiencies --month 2025-08 {MARKET} --certified certified.csv",
    ):
        whole, mine = answer(line), answer(f"{line} --lse ACME --events e.jsonl")
        rows = next(iter(whole))
        assert mine[rows] == [row for row in whole[rows] if row["lse"] == "ACME"] != []
        assert "Borough" not in json.dumps(mine) + Path("e.jsonl").read_text()
        assert "ACME" in json.dumps(mine["working"])
    assert "no 'acme'; is 'ACME' meant?" in refusal(f"shifts {MARKET} --lse acme")
    assert answer(f"shifts {MARKET} --lse 'Valley Power'")["payments"] == []


@pytest.mark.parametrize(
    ("line", "text"),
    [
        ("deadlines --month 2026-07", "January 2002"),
        ("late-sanction --mw 1 --due 2026-07-03 --through 2026-07-09", "January 2002"),
        ("external-sanction --unused 1 --charge 9", "January 2002"),
        ("udr --dmnc 330 --eford 5% --losses 10 --cable-outage 2%", "Attachment J"),
    ],
)
def test_an_answer_from_an_old_text_says_so_in_every_form(line, text):
    assert text in answer(line)["notes"][0]
    assert text in gridcredit(f"capacity {line}").stdout.partition("Working:")[0]
    assert text in gridcredit(f"capacity {line} --csv").stderr


def test_an_answer_of_its_texts_own_time_has_no_note():
    assert answer(SHORTAGE)["notes"] == answer("forecast --districts districts.csv")["notes"] == []


def test_a_totals_row_is_left_out_and_accents_make_one_lse():
    one, other = (normalize(form, "Énergie") for form in ("NFC", "NFD"))
    rows = f"{one},2025-08,spot,NYC,1,2,\n{other},2025-08,spot,LI,2,2,\nTotal,,,,3,,"
    found = answer(f"purchases --awards {written('a.csv', AWARDS + rows)} --lse {other}")
    assert [(it["lse"], it["amount"]) for it in found["purchases"]] == [(one, "6000.00")]
    assert found["warnings"] == ["a.csv:4: left out as a totals row ('Total')"]


def test_a_strip_takes_one_row_and_missing_months_are_named():
    row = f"{AWARDS}A,2025-11,strip,NYC,10,4,"
    found = answer(f"purchases --awards {written('a.csv', row + '2026-04')}")
    assert ([it["amount"] for it in found["purchases"]], found["warnings"]) == (
        ["40000.00"] * 6,
        [],
    )
    assert (
        "missing 5 of its months"
        in answer(f"purchases --awards {written('a.csv', row)}")["warnings"][0]
    )
    assert "its Capability Period" in refusal(
        f"purchases --awards {written('a.csv', row + '2026-05')}"
    )


@pytest.mark.parametrize(
    ("line", "text", "warning"),
    [
        ("forecast --districts t.csv", "district,adjusted_load_mw,growth\nA,9,1", "is 1% meant?"),
        ("forecast --districts t.csv", "district,adjusted_load_mw,growth\nA,900000,0", "in kW?"),
        ("purchases --awards t.csv", f"{AWARDS}A,2025-08,spot,LI,1,3100,", "unusually high"),
        (
            "purchases --awards t.csv",
            AWARDS.replace("price", "price ($/kW-year)") + "A,2025-08,spot,LI,1,36,",
            "its header gives another unit",
        ),
        ("nyca --peak 32 --reserve-margin 20% --translation-factor 0.1", "", "is it in GW?"),
        ("nyca --peak 32000 --reserve-margin 0.2% --translation-factor 0.1", "", "is 20% meant?"),
        (
            "prorate --mw 2 --day 2025-07-20 --price 3100",
            "",
            "--price: 3,100 is read in $/kW-month",
        ),
        ("exchange --shift-factors shift-factors.csv", "", "no --exports"),
        ("deadlines --month 2025-05 --monthly-auction 2025-04-11", "", "--strip-auction"),
        (
            "control-area --month 2025-07 --projections area-projections.csv "
            "--supplied area-supplied.csv --hours area-hours.csv",
            "",
            "no row for 2024-05, 2024-06, 2024-07, 2024-09, 2024-10",
        ),
    ],
)
def test_a_doubtful_unit_or_a_missing_record_gets_a_warning(line, text, warning):
    written("t.csv", text)
    [said] = answer(line)["warnings"]
    assert warning in said


@pytest.mark.slow
def test_a_year_of_hours_with_no_zone_is_read():
    hours = [datetime(2024, 1, 1) + timedelta(hours=n) for n in range(8784)]  # noqa: DTZ001
    rows = [f"{it:%Y-%m-%d %H:%M},{100 + (it.day == 9) * it.hour}" for it in hours]
    written("y.csv", "\n".join(["hour,load_mw", *rows, "2024-11-03 01:00,100"]))
    found = answer("peak-hour --year 2024 --loads y.csv")
    assert (found["hour"], found["load_mw"]) == ("2024-07-09T23:00:00-04:00", "123")
    assert found["warnings"] == ["y.csv:1660: left out, as the clocks skipped its hour"]


@pytest.mark.parametrize(
    ("auction", "received", "months", "mw"),
    [
        ("--strip-auction 2002-03-28", "2002-03-19", "2002-11,2003-04", "0"),
        ("--strip-auction 2002-09-30", "2002-09-20", "2002-11,2003-04", "50"),
        ("--monthly-auction 2002-09-12", "2002-09-06", "2002-11,2002-11", "0"),
        ("--monthly-auction 2002-10-02", "2002-09-26", "2002-11,2002-11", "50"),
    ],
)
def test_rights_are_for_the_auctions_own_period(auction, received, months, mw):
    header = "request,received,area,icap_mw,first_month,last_month"
    written("r.csv", f"{header}\nR,{received} 09:00,PJM,50,{months}")
    [award] = answer(f"external-rights {auction} --requests r.csv")["awards"]
    assert award["awarded_mw"] == mw
    assert mw != "0" or "this auction is for 2002-05 to 2002-10" in award["outcome"]


def test_a_suppliers_past_shortage_reaches_its_requirement_and_gaps_are_shown():
    answer(f"{SHORTAGE} --events e.jsonl")
    report = json.loads(gridcredit("replay e.jsonl --json").stdout)
    assert report["customers"]["River Steam"]["components"]["ucap"] == "100000.00"
    text = Path("commitments.csv").read_text()
    written("commitments.csv", text.replace("10.00", "").rsplit("River", 1)[0])
    found = answer(SHORTAGE)
    assert found["shortages"][2]["amount"] is None
    assert [it.split(" has ")[1][:10] for it in found["warnings"]] == ["no row for", "no price, "]
    written("commitments.csv", text.replace("12.50", ""))
    assert "needs that month's charge" in refusal(SHORTAGE)
