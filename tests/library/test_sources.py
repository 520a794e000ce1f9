"""Every form of the same events gives the same report, and none is left out in silence."""

import gc
import io
import json
from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest

import gridcredit
from gridcredit import GridcreditWarning, InputError
from gridcredit.events import parse_event
from gridcredit.files.events import TEMPLATES
from gridcredit.files.rulebook import load_rules

pytestmark = pytest.mark.filterwarnings("error")

EXAMPLES = sorted((Path(__file__).parents[2] / "schemas/examples").glob("*.jsonl"))
LINES = [line for path in EXAMPLES for line in path.read_text("utf-8").splitlines()]
DICTS = [json.loads(line) for line in LINES]
HOUR = "2025-07-15T16:00:00-04:00"
RATES = {"type": "rates", "month": "2025-07", "ipd": {}, "epd": {}, "vsg": {}}
RATES |= {"vlg": {"VLG-10": 10}}
HEADING = {"customer": "A", "bid": "V", "hour": HOUR, "market": "DAM", "kind": "virtual_load"}
HEADING |= {"location": "J"}
SUPPORT = {"type": "credit_support", "customer": "A", "unsecured": 0, "collateral": 5}


def bid(mwh=1, **more):
    return {"type": "bid", **HEADING, "blocks": [{"mwh": mwh, "price": 9}], **more}


def row(mwh=1, **more):
    return {**HEADING, "mwh": mwh, "price": 9, **more}


def figure(*sources, name="operating_requirement", **options):
    return gridcredit.replay(RATES, *sources, **options).report()["customers"]["A"][name]


def rejections(*sources):
    with pytest.warns(GridcreditWarning):
        book = gridcredit.replay(*sources)
    assert book.report()["rejected"] == len(book.rejected)
    return [f"{it.place} {it.cause}" for it in book.rejected]


FORMS = {
    "strings": lambda: list(map(str, EXAMPLES)),
    "text": lambda: "\n".join(LINES),
    "bytes": lambda: "\n".join(LINES).encode(),
    "lines": lambda: [*LINES, ""],
    "open file": lambda: io.StringIO("\n".join(LINES)),
    "array": lambda: json.dumps(DICTS),
    "indented": lambda: [json.dumps(it, indent=1) for it in DICTS],
    "dicts": lambda: DICTS,
    "generator": lambda: (parse_event(line.encode()) for line in LINES),
    "pandas": lambda: pd.DataFrame(DICTS),
    "polars": lambda: [pl.DataFrame([it]) for it in DICTS],
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_report_of_the_files(form):
    expected = gridcredit.replay(*EXAMPLES).report()
    assert expected["customers"]
    assert gridcredit.replay(FORMS[form]()).report() == expected


def test_polars_may_pad_its_structs_with_nulls():
    path = next(it for it in EXAMPLES if it.stem == "transactions")
    assert gridcredit.replay(pl.scan_ndjson(path)).report() == gridcredit.replay(path).report()


@pytest.mark.parametrize("read", [pl.read_csv, pd.read_csv, Path.read_text])
def test_a_frame_is_read_as_its_csv_file_is(read):
    paths = sorted(TEMPLATES.glob("*.csv"))
    assert gridcredit.replay(map(read, paths)).report() == gridcredit.replay(paths).report()


@pytest.mark.parametrize(
    "source",
    [
        bid(1.0005),
        bid(np.float64(1.0005)),
        bid(np.float32(1.0005)),
        bid(Decimal("1.0005")),
        pl.DataFrame([row(1.0005)]),
        pl.DataFrame([row(1.0005)]).cast({"mwh": pl.Float32}),
        pl.DataFrame([row(Decimal("1.0005"))]),
        pl.DataFrame([bid(1.0005)]).cast(
            {"blocks": pl.List(pl.Struct({"mwh": pl.Float32, "price": pl.Int8}))}
        ),
        pd.DataFrame([row(1.0005)]).set_index(["customer", "hour"]),
        pd.DataFrame([row(1.0005)]).astype({"mwh": "float32"}),
        pd.DataFrame([row(1.0005, source=None)]).convert_dtypes(),
    ],
    ids=range(11),
)
def test_a_float_is_the_decimal_that_was_typed(source):
    assert Decimal.from_float(1.0005) < Decimal("1.0005")
    assert figure(source) == "10.01"


def test_a_float_is_not_taken_for_thousands_beside_decimal_commas():
    assert figure(pl.DataFrame([row(1.234, price="9,5")])) == "12.34"


@pytest.mark.parametrize(
    "hour",
    [
        datetime.fromisoformat("2025-07-15T16:00"),
        datetime(2025, 7, 15, 20, tzinfo=UTC),
        pd.Timestamp("2025-07-15 16:00"),
        pd.Timestamp("2025-07-15 15:00", tz="America/Chicago"),
        np.datetime64("2025-07-15T16:00", "ns"),
    ],
    ids=range(5),
)
def test_a_time_with_no_zone_is_new_yorks(hour):
    for source in (bid(hour=hour), pd.DataFrame([row(hour=hour)])):
        [found] = gridcredit.replay(RATES, source).positions()["hour"]
        assert found.isoformat() == HOUR


@pytest.mark.parametrize("day", [date(2025, 7, 1), pd.Timestamp("2025-07-01")])
def test_a_date_will_do_for_a_day_or_a_month(day):
    settled = {"type": "settlement", "customer": "A", "scope": "virtual", "amount": np.int64(7)}
    assert figure(settled | {"day": day}) == "7.00"
    assert gridcredit.replay(RATES | {"month": day}, bid()).positions()["amount"][0] == 10


@pytest.mark.parametrize(
    ("source", "said"),
    [
        (bid(float("nan")), "blocks[0].mwh: must be a finite decimal number (got NaN)"),
        (bid(np.inf), "blocks[0].mwh: must be a finite"),
        (bid(True), "blocks[0].mwh: must be a number"),
        (bid(hour=datetime.fromisoformat("2025-11-02T01:00")), "came twice"),
        (bid(hour=date(2025, 7, 15)), "hour: must be an RFC 3339 time"),
        (bid(time=pd.NaT), "time: must be an RFC 3339 time"),
        (HEADING, "type: is missing"),
        (parse_event(LINES[0].encode()).model_copy(update={"id": 5}), "id: should be"),
        (pl.DataFrame([row(1.0), row(float("nan"), bid="W")]), ":2 column 'mwh': is empty"),
        (pd.DataFrame([row(), row(None, bid="W")]), ":2 column 'mwh': is empty"),
        (pd.DataFrame([row(np.inf)]), ":1 column 'mwh': 'Infinity' is not a number"),
        (pd.DataFrame([bid(time=None)]), ":1 time: must be"),
        ('{"type": "bid", ', ":1 malformed JSON"),
    ],
    ids=range(13),
)
def test_a_bad_event_is_rejected_with_its_place_and_cause(source, said):
    [found] = rejections(SUPPORT, [source])
    assert found.startswith("<argument 2, item 1>")
    assert said in found


def test_events_with_no_time_may_not_disagree():
    prices = {"type": "prices", "market": "DAM", "hour": HOUR, "lbmp": {"J": 1}}
    others = prices | {"lbmp": {"K": 2}}, prices | {"market": "RT", "lbmp": {"J": 3}}
    assert figure(bid(), bid(), prices, *others) == "10.00"
    for first, second in (
        (bid(1), bid(2)),
        (bid(1, id="9"), bid(2, id="10")),
        (bid(1), pl.DataFrame([row(2)])),
        (prices, prices | {"lbmp": {"N.Y.C.": 2}}),
    ):
        [found] = rejections(first, second)
        assert "<argument 1> gives another value of the same fact" in found


def test_an_event_with_no_time_outranks_older_ones():
    assert figure(bid(2), bid(3, id="z", time="2025-07-14T00:00:00Z")) == "20.00"


def test_a_late_event_is_counted_listed_and_warned_of_at_the_callers_line(capsys):
    with pytest.warns(GridcreditWarning, match="<argument 2>: set aside as late") as caught:
        book = gridcredit.replay({"type": "closed_through", "day": date(2025, 7, 15)}, bid())
    assert [it.filename for it in caught] == [__file__]
    assert (book.report()["late"], len(book.late), book.rejected) == (1, 1, [])
    assert capsys.readouterr() == ("", "")


def test_what_a_reader_logs_becomes_a_notice(tmp_path):
    path = tmp_path / "support.csv"
    path.write_bytes("customer,unsecured,collateral\nÉnergie,1,2\n".encode("cp1252"))
    with pytest.warns(GridcreditWarning, match="Windows-1252"):
        assert [it.place for it in gridcredit.replay(path).notices] == [str(path)]


@pytest.mark.parametrize(
    ("source", "said"),
    [
        ("nowhere.jsonl", "nowhere.jsonl: No such file"),
        ("", "an empty string"),
        ([SUPPORT, None], "<argument 1, item 2>: NoneType is not a path"),
        (pl.DataFrame({"a": [1]}), "<argument 1>: has no header of a table of events"),
    ],
    ids=range(4),
)
def test_what_cannot_be_read_at_all_is_an_error(source, said):
    collecting = gc.isenabled()
    with pytest.raises(InputError, match=said):
        gridcredit.replay(source)
    assert gc.isenabled() is collecting


def test_rules_are_a_path_a_list_a_book_or_the_environments(tmp_path, monkeypatch):
    path = tmp_path / "rules.toml"
    path.write_text('name = "x"\neffective = 2000-01-01\n[unsecured]\nsection = "x"\ncap = 3\n')
    support = SUPPORT | {"unsecured": 8}
    for rules in (path, str(path), [path], load_rules([path])):
        assert figure(support, name="over_cap", rules=rules) == 1
    monkeypatch.setenv("GRIDCREDIT_RULES", str(path))
    assert figure(support, name="over_cap") == 1
    assert figure(support, name="over_cap", rules=[]) == 0


def test_a_row_of_pandas_is_one_event():
    frame = pd.DataFrame([SUPPORT, bid(3)])
    by_row = gridcredit.replay(RATES, frame.iloc[0], frame.iloc[1]).report()
    assert by_row == gridcredit.replay(RATES, SUPPORT, bid(3)).report()
