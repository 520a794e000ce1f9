"""Event tables, and JSON Lines and rule files however they were saved."""

import csv
import json
import subprocess
import sys
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest
from click.testing import CliRunner

from gridcredit.cli import main
from gridcredit.cli.reading import EventFiles
from gridcredit.events import RejectedEvent, parse_event
from gridcredit.files.events import TEMPLATES
from gridcredit.files.rulebook import load_rules

EXAMPLE = Path(__file__).parents[2] / "schemas" / "examples" / "transactions.jsonl"
LINES = EXAMPLE.read_text().replace("Example", "Énergie")
BIDS = "customer,bid,hour,market,kind,location,mwh,price\n"
IMPORT = "A,I,2025-07-15 16:00,DAM,import,PJM"


@pytest.fixture
def save(tmp_path):
    def write(content, name="events.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write


@pytest.fixture
def rates(save):
    return save(LINES.splitlines()[0], "rates.jsonl")


def replay(*paths):
    result = CliRunner().invoke(main, ["replay", "--json", *map(str, paths)])
    return json.loads(result.stdout or "null"), result.stderr


def requirement(report, customer="A"):
    return report["customers"][customer]["operating_requirement"]


def events(*paths):
    """The events, which must be what a monitor would read from the messages that are sent."""
    read = list(EventFiles(paths))
    assert [event for event, _ in read] == [parse_event(message) for _, message in read]
    return [event for event, _ in read]


def facts(*paths):
    return [event.model_dump(exclude={"id", "time"}) for event in events(*paths)]


def rekeyed(value, change):
    if isinstance(value, dict):
        return {change(key): rekeyed(part, change) for key, part in value.items()}
    return [rekeyed(part, change) for part in value] if isinstance(value, list) else value


def with_keys(change):
    return "\n".join(json.dumps(rekeyed(json.loads(line), change)) for line in LINES.splitlines())


@pytest.mark.parametrize(
    "content",
    [
        *(LINES.encode(name) for name in ("cp1252", "utf-16", "utf-16-le", "utf-8-sig")),
        LINES.replace("\n", "\r"),
        LINES.replace("\n", "\r").encode("cp1252"),
        with_keys(lambda key: f" {key.upper()} "),
        with_keys(str.lower),
        LINES.replace('"imports"', '"Imports"'),
        LINES.replace('"DAM"', '" dam"').replace("virtual_supply", "Virtual Supply"),
        LINES.replace('"settlement"', '"SETTLEMENT "').replace('"2400.00"', '"$2,400.00"'),
    ],
    ids=range(11),
)
def test_json_lines_give_the_clean_events(save, content):
    assert events(save(content, "a.jsonl")) == events(save(LINES, "clean.jsonl"))


def test_a_clean_line_is_sent_as_it_is_and_kafka_stays_strict():
    sent = [message for _, message in EventFiles([EXAMPLE])]
    assert sent == EXAMPLE.read_bytes().splitlines()
    with pytest.raises(RejectedEvent):
        parse_event(sent[6].replace(b'"DAM"', b'"dam"'))


@pytest.mark.parametrize(
    ("name", "damage", "line"),
    [("Énergie", b"\xe9", 2), ("Énergie", b"\xe9", 5), ("A", b"\xff", 2), ("A", b"\x81", 2)],
)
def test_a_line_that_is_not_text_is_rejected_alone(save, name, damage, line):
    lines = LINES.replace("Énergie", name).encode().splitlines()
    bad = EXAMPLE.read_bytes().splitlines()[1].replace(b"Example", damage)
    clean, _ = replay(save(b"\n".join(lines), "clean.jsonl"))
    lines.insert(line - 1, bad)
    report, said = replay(save(b"\n".join(lines), "a.jsonl"))
    assert report == clean | {"rejected": 1}
    assert f"a.jsonl:{line}: rejected: has bytes that are not text" in said


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ('"unsecured": NaN', "must be a finite"),
        ('"Unsecured": 1, "UNSECURED": 2', "given twice"),
        ('"Unsecured": "1,000"', "unsecured: "),
    ],
)
def test_a_line_that_no_spelling_mends_is_rejected(save, fields, cause):
    line = LINES.splitlines()[1].replace('"unsecured": "5000"', fields)
    report, said = replay(save(line, "a.jsonl"))
    assert (report["rejected"], cause in said) == (1, True)


def test_customers_that_differ_in_letter_case_are_two_with_a_warning(save):
    path = save("customer,unsecured,collateral\nAcme,1,2\nACME,3,4")
    report, said = replay(path)
    assert set(report["customers"]) == {"Acme", "ACME"}
    assert f"{path}:3: warning: customer 'ACME' differs from 'Acme' ({path}:2)" in said


def test_the_templates_price_as_their_rows_say(save, rates):
    names = ("bids", "settlements", "payments", "credit-support", "schedules")
    paths = [save(CliRunner().invoke(main, ["template", n]).stdout, f"{n}.csv") for n in names]
    report, said = replay(rates, *paths)
    # 80 × 48 + 40 × 72.50 + 25 × 8 + (2,400 − 2,000)
    assert (requirement(report, "Example Trading"), said) == ("7340.00", "")
    assert report["customers"]["Example Trading"]["collateral"] == "10000.00"
    in_example = facts(EXAMPLE)
    assert all(fact in in_example for fact in facts(paths[0])[1:] + facts(*paths[2:]))


def test_a_workbook_gives_the_events_of_all_its_sheets(tmp_path, caplog):
    def typed(cell):
        for read in (float, datetime.fromisoformat):
            try:
                return read(cell)
            except ValueError:
                continue
        return cell or None

    book, paths = openpyxl.Workbook(), sorted(TEMPLATES.glob("*.csv"))
    book.active.append(["Notes on each customer"])
    for path in paths:
        sheet = book.create_sheet(path.stem)
        sheet.append(["July"])
        for row in csv.reader(path.read_text().splitlines()):
            sheet.append([typed(cell) for cell in row])
    book.save(tmp_path / "all.xlsx")
    assert facts(tmp_path / "all.xlsx") == facts(*paths)
    assert "all.xlsx[Sheet]: skipped" in caplog.text


@pytest.mark.parametrize(
    "content",
    [
        "Customer;Bid ID;Date;HB;Market;Kind;Bus;MW;Price ($/MWh)\n"
        "A;I;15.07.2025;16;dam;Import;pjm;1.000,5;(2,00)\nA;I;15.07.2025;16;DAM;import;PJM;3;4",
        "customer,bid,hour,market,kind,location,MWh 1,Price 1,MWh 2,Price 2,MWh 3,Price 3\n"
        'A,I,7/15/25 4:00 PM,DAM,import,PJM,"1,000.5",-$2,3,4,,',
    ],
)
def test_other_layouts_give_the_same_curve(save, content):
    clean = facts(save(f"{BIDS}{IMPORT},1000.5,-2\n{IMPORT},3,4", "clean.csv"))
    assert len(clean[0]["blocks"]) == 2
    assert facts(save(content, "bids.txt")) == clean


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("A,X,2025-07-15 16:00,DAM,import,PJM,ten,1", ":3: rejected: column 'mwh': 'ten' is not a"),
        ("A,X,2025-07-15 16:00,DAM,import,PJM,-1,1", "column 'mwh': must not be negative"),
        ("A,X,2025-07-15 16:30,DAM,import,PJM,1,1", "column 'hour': must be on the hour"),
        ("A,X,2025-11-02 01:00,DAM,import,PJM,1,1", "column 'hour': '2025-11-02 01:00' came twice"),
        ("A,X,07/08/2025 16:00,DAM,import,PJM,1,1", "may have the day or the month first"),
        ("A,X,2025-07-15 16:00,DAM,swap,PJM,1,1", "column 'kind': 'swap' is not one of import"),
        ("A,X,2025-07-15 16:00,DAM,import,WEST,1,1", "column 'location': an external transaction"),
        ("A,X,2025-07-15 16:00,DAM,import,PJM,,", "column 'mwh': is empty"),
        (
            "A,X,2025-07-15 16:00,DAM,import,PJM,1,1\nA,X,2025-07-15 16:00,DAM,import,PJM,1,",
            ":4: rejected: column 'price': is empty; the whole bid, in rows 3, 4, is left out",
        ),
        (
            "A,X,2025-07-15 16:00,DAM,import,PJM,1,1\nA,X,2025-07-15 16:00,DAM,import,NPX,1,1",
            "column 'location': differs from row 3",
        ),
    ],
)
def test_a_bad_row_is_named_and_the_rest_applied(save, rates, rows, cause):
    report, said = replay(rates, save(f"{BIDS}{IMPORT},10,1\n{rows}"))
    assert (requirement(report), report["rejected"]) == ("480.00", 1)
    assert cause in said


def test_two_values_of_one_fact_need_times(save):
    report, said = replay(save("customer,unsecured,collateral\nA,0,1\nA,0,1.0\nA,0,2"))
    assert report["rejected"] == 1
    assert ":4: rejected: " in said and "events.csv:2 gives another value" in said
    timed = "customer,unsecured,collateral,time\nA,0,2,2025-01-02 9:00\nA,0,1,2025-01-01 9:00"
    assert replay(save(timed))[0]["customers"]["A"]["collateral"] == "2.00"


def test_a_table_must_show_its_type(save):
    assert "column 'type': is needed" in replay(save("customer,bid,hour,mwh\nA,I,1,1"))[1]
    assert "has no header of a table of events" in replay(save("a,b\n1,2"))[1]


@pytest.mark.parametrize(
    ("header", "title", "meant"),
    [
        ("customer,unsecured,colateral", "colateral", "collateral"),
        ("custmer,unsecured,collateral", "custmer", "customer"),
        ("customer,market,ammount", "ammount", "amount"),
        ("month,group,rates", "rates", "rate"),
    ],
)
def test_a_slip_that_hides_a_header_is_named(save, header, title, meant):
    assert f"if column {title!r} is {meant!r}, name it so" in replay(save(f"{header}\nA,1,2"))[1]


def test_a_rule_file_gives_the_clean_rules(save):
    clean = (
        'name = "Règles"\neffective = 2025-01-01\n[ipd]\nsection = "s"\npercentile = 90\n'
        "seasons = { year = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12] }\n"
        'rows = [{ season = "year", days = "all", hours = "00-23", groups = ["G"] }]\n'
    )
    messy = clean.replace("name", "Name").replace("[ipd]", "[ IPD ]").replace('"all"', '"All "')
    messy = messy.replace("percentile", '"PERCENTILE "').replace("2025-01-01", '"2025-01-01"')
    saved = (clean, messy.replace("\n", "\r").encode("cp1252"))
    first, second = (load_rules([save(each, "r.toml")]) for each in saved)
    assert (first.fingerprint, first.names) == (second.fingerprint, second.names)
    assert first.fingerprint != load_rules().fingerprint


def test_replay_of_json_lines_loads_no_reader_of_tables():
    script = (
        "import sys; from gridcredit.cli import main;"
        "main(['replay', '--json', sys.argv[1]], standalone_mode=False);"
        "sys.exit(bool({'polars', 'fastexcel', 'gridcredit.files.tables'} & set(sys.modules)))"
    )
    subprocess.run([sys.executable, "-c", script, EXAMPLE], check=True, capture_output=True)


@pytest.mark.parametrize("path", sorted(EXAMPLE.parent.glob("*.jsonl")), ids=lambda path: path.stem)
def test_every_type_of_event_is_respelt_and_a_flat_one_fits_a_table(save, path):
    given = [json.loads(line) for line in path.read_text().splitlines()]
    shouted = "\n".join(json.dumps({k.upper(): v for k, v in each.items()}) for each in given)
    assert events(save(shouted, "a.jsonl")) == events(path)
    for fields, event in zip(given, events(path), strict=True):
        if not any(isinstance(value, dict | list) for value in fields.values()):
            text = "\n".join("\t".join(map(str, row)) for row in (fields, fields.values()))
            assert events(save(text)) == [event]


def test_check_takes_a_table_or_lines_with_no_customer(save, rates):
    table = "Bid;Hour;Market;Kind;Bus;MWh;Price\nI;2025-07-15 16:00;DAM;import;PJM;2,5;1"
    line = (
        '{"Bid": "I", "hour": "2025-07-15T20:00:00Z", "market": "dam", "kind": "Import", '
        '"location": "PJM", "blocks": [{"MWh": 2.5, "price": 1}]}'
    )
    support = save("customer,unsecured,collateral\nA,0,120", "support.csv")
    for bids in (save(table), save(line, "bids.jsonl")):
        arguments = ["check", "A", bids, "--events", rates, "--events", support]
        result = CliRunner().invoke(main, list(map(str, arguments)))
        assert (result.exit_code, result.stdout.count("120.00") > 1) == (0, True)
