"""The order of batches, prices and returns: no two take the same dollar."""

import asyncio

import pytest

from gridcredit.errors import Unavailable
from gridcredit.files.rulebook import rules_from_texts
from gridcredit.office._requests import Approval, Order
from gridcredit.store import _lowering
from tests.gate.spending.services import Interrupted, perform
from tests.support.events import bid, clock, own, prices, support
from tests.support.gate import batch, wheel

HOUR = "2024-09-02T12:00:00-04:00"
SECOND_APPROVAL = 'name = "A"\neffective = 2024-01-01\n[second_approval]\nsection = "a"\nover = 0\n'
RETURN = {"action": "return", "instrument": "L", "amount": "1000"}


def order(**fields):
    return Order(customer="ACME", by="ann", confirm=True, **fields)


async def nothing():
    pass


async def made(rig, request, bus=None):
    action = "approve" if isinstance(request, Approval) else "order"
    return await perform(rig, bus or Interrupted(rig, 0, nothing), action, request)


def reasons(rig):
    return [it["reason"] for it in rig.sent("bid-decisions")]


@pytest.fixture
async def book(rig):
    letter = {"instrument": "L", "kind": "letter_of_credit", "expires": "2024-10-05"}
    await rig.play(clock("2024-08-30"), own("collateral_instrument", amount="1000", **letter))
    await rig.settle()
    return rig


@pytest.mark.parametrize("moment", range(4))
@pytest.mark.parametrize(
    "fields",
    [
        RETURN,
        {"action": "amend", "instrument": "L", "amount": "1"},
        {"action": "amend", "instrument": "L", "expires": "2024-09-01"},
        {"action": "substitute", "replaces": "L", "instrument": "C", "kind": "cash", "amount": "1"},
        None,
    ],
)
async def test_of_an_action_and_a_batch_in_its_midst_exactly_one_passes(book, fields, moment):
    request = order(**fields or RETURN)
    if fields is None:
        book.restart(rules=rules_from_texts((SECOND_APPROVAL,)))
        await book.settle()
        await made(book, request)
        request = Approval(customer="ACME", request=book.sent("customers")[-1]["id"], by="bob")
    bus = Interrupted(book, moment, lambda: book.play(batch("B", wheel("W", 1000, HOUR))))
    is_made = await made(book, request, bus)
    await book.play()
    assert (is_made, reasons(book)) == ((True, ["short"]) if moment > 1 else (False, ["fits"]))


async def test_the_gate_reads_a_return_that_the_poll_has_not_brought(book, monkeypatch):
    await made(book, order(**RETURN))
    book.send(batch("B", wheel("W", 1000, HOUR)), support(0, 0) | {"time": "2030-01-01T00:00:00Z"})
    poll, late = book.bus.poll, {}

    async def bids_first(seconds):
        polled = dict(await poll(seconds)) or dict(late)
        late.clear()
        if any(topic == "bids" for topic, _ in polled):
            late.update({it: polled.pop(it) for it in list(polled) if it[0] == "customers"})
        return polled

    monkeypatch.setattr(book.bus, "poll", bids_first)
    await book.settle()
    assert (reasons(book), (await book.report())["held"]) == (["short"], 1)


async def test_an_office_that_fails_midway_holds_batches_only_for_a_while(book, monkeypatch):
    async def fail():
        raise Unavailable("the broker is gone")

    await book.play(support(0, 5, "OTHER"))
    with pytest.raises(Unavailable):
        await made(book, order(**RETURN), Interrupted(book, 2, fail))
    await book.play(batch("A", wheel("W", 5, HOUR), customer="OTHER"))
    await book.play(batch("B", wheel("W", 1000, HOUR)))
    assert reasons(book) == ["fits"]
    mark = f"{book.database.prefix}:lowering"
    assert 0 < await book.database.redis.pttl(mark) <= _lowering._LASTS_MS
    await book.database.redis.pexpire(mark, 1)
    await asyncio.sleep(0.01)
    await book.play()
    assert reasons(book) == ["fits", "fits"]


async def test_a_return_waits_for_a_pool_and_a_pool_for_a_return(book):
    book.restart(pool_seconds=900)
    await book.settle()
    await book.play(batch("A", wheel("W", 1, HOUR)))
    assert not await made(book, order(**RETURN | {"amount": "1"}))
    await book.play(after=900)

    async def run_a_pool():
        await book.play(batch("B", wheel("W", 1000, HOUR)))
        await book.play(after=900)

    assert await made(book, order(**RETURN | {"amount": "1"}), Interrupted(book, 2, run_a_pool))
    await book.settle()
    assert reasons(book) == ["fits", "short"]


async def test_a_return_leaves_the_cts_reserve_today_and_ahead(book):
    reserving = bid("C", "export", market="HAM", cts=[10] * 4, hour=HOUR)
    await book.play(prices("DAM", HOUR, PJM=60), reserving)
    assert not await made(book, order(**RETURN | {"amount": "400.01"}))
    assert not await made(book, order(action="amend", instrument="L", expires="2024-09-01"))
    assert await made(book, order(**RETURN | {"amount": "400"}))


async def test_a_return_looks_as_far_ahead_as_the_bids(book):
    await book.play(support(0, 700), batch("B", wheel("W", 500, "2024-10-20T12:00:00-04:00")))
    assert not await made(book, order(action="return", amount="200.01"))
    assert await made(book, order(action="return", amount="200"))


async def test_prices_close_a_market_only_for_the_batches_that_are_appended_after_them(book):
    early, late = (batch(name, wheel(name, 1, HOUR)) for name in "AB")
    await book.play(early, prices("DAM", HOUR, PJM=60), late, prices("DAM", HOUR, NPX=60))
    assert reasons(book) == ["fits", "closed"]
