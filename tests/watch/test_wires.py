"""Looking for odd wires costs little, however many statements come at once."""

from gridcredit.watch.anomalies import _wires as wires
from tests.support.events import support


async def test_a_history_of_statements_is_not_sorted_for_each_of_them(rig, monkeypatch):
    sorts, statements = [], wires.statements
    monkeypatch.setattr(wires, "statements", lambda its: sorts.append(1) or statements(its))
    rig.send(*(support(0, dollars) for dollars in range(1, 201)))
    await rig.settle()
    assert (await rig.report())["customers"]["ACME"]["collateral"] == "200.00"
    assert 0 < len(sorts) < 10
