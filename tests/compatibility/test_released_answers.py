"""The released models and `to_json` methods still read and write the answers."""

from pathlib import Path

import pytest
from pydantic import TypeAdapter

import gridcredit
from gridcredit.desk.models import explanations, whatif
from gridcredit.explain.position import source_json
from gridcredit.library.looking_ahead import OutlooksJson

pytestmark = pytest.mark.filterwarnings("ignore:.*set aside as late")
FRESH = {"as_of": None, "now": "2025-01-01T00:00:00Z", "stale": False, "reasons": []}


@pytest.fixture(scope="module")
def book():
    return gridcredit.replay(Path(__file__).parent / "format-2/events.jsonl")


@pytest.fixture(scope="module")
def customer(book):
    return book.stress(0).detail[0].customer


def test_each_piece_of_an_explanation_writes_its_own_json(book, customer):
    found = book.explain(customer)
    part, written = found.detail.requirement[0], found.to_json()["requirement"][0]
    assert part.to_json() == written
    assert part.positions[0].to_json() == written["positions"][0]
    assert source_json(part.positions[0].sources[0]) == written["positions"][0]["events"][0]
    model = explanations.Explanation(freshness=FRESH, **found.to_json())
    assert isinstance(model.requirement[0].positions[0], explanations.Position)
    assert model.model_dump(exclude={"freshness"}) == found.to_json()


def test_a_change_keeps_its_start(book, customer):
    found = book.explain(customer, start="2020-01-01")
    written = found.to_json()
    assert found.detail.causes[0].effects[0].to_json() == written["causes"][0]["effects"][0]
    assert explanations.Change(freshness=FRESH, **written).start == written["from"]


def test_a_field_that_an_earlier_release_lacked_may_be_left_out(book):
    written = book.stress(500).to_json()
    del written["customers"][0]["caused"]
    model = whatif.Stress(freshness=FRESH, customers_short=0, shortfall="0.00", **written)
    assert model.customers[0].caused is None


def test_a_typed_dict_reads_an_outlook_unchanged(book):
    written = book.outlook(90).to_json()
    assert TypeAdapter(OutlooksJson).validate_python(written) == written
