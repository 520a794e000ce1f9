"""The bulk reader of stored bids and schedules is held equal to `parse_event`."""

import json
import random
from datetime import date

import pytest

from gridcredit.errors import StateError
from gridcredit.events import RejectedEvent, parse_event
from gridcredit.files.rulebook import load_rules
from gridcredit.ledger import Ledger
from gridcredit.ledger.transaction import TransactionFacts
from gridcredit.store.layout._keys import Log
from gridcredit.store.layout._records import Chunk
from gridcredit.store.logs._reader import restore
from gridcredit.store.trades import read_trades
from gridcredit.tariff.inputs import Transaction
from tests.support.events import bid, encoded, event, prices, rates, scheduled

RULES = load_rules()
LOG = Log("ACME", date(2024, 7, 16), 1)
NUMBERS = (
    *("0", "1", "7", "7.50", "0.000", "12.345", "1e2", "1.50E+1", "25e-1", "123456789.123456"),
    *('"7.5"', '" 7.50 "', '"+3"', '".5"', '"5."', '"007"', '"1e2"', '"0"', '"1"', "-0.0"),
)
HOURS = (
    *("2024-07-16T17:00:00-04:00", "2024-07-16t21:00:00z", " 2024-07-16 21:00:00.000+00:00 "),
    *("2024-07-16T23:00:00-04:00", "2024-07-17T03:00:00Z"),
)
TIMES = (
    *("2024-07-15T04:00:00-04:00", "2024-07-15T08:00:00Z", "2024-07-15 08:00:01z"),
    *("2024-07-15T08:00:00.1234567Z", "2024-07-15T08:00:00.123456Z", " 2024-07-15T13:30:00+05:30"),
)
BUSES = ("PJM", " pjm ", "61847", "NPX", "HQ_GEN_IMPORT", "323601", *("New Bus", "999") * 4)
ZONES = ("J", "j", "N.Y.C.", "61761", " K ")
EXTRAS = ('"note":{"mwh":[1.5,null]}', '"commit":3', '"é":"\\u001e,{}"', '"price":true')
ODD_EXTRAS = ('"note":NaN', '"source":null', '"cts":null', '"mwh":"x"', '"kind":5', '"market":"RT"')


def quoted(chance, texts):
    return json.dumps(chance.choice(texts), ensure_ascii=chance.random() < 0.5)


def fields_of(chance, kind):
    """Each value is JSON text. There are few of each, so that facts repeat and compete."""
    fields = {
        "type": f'"{kind}"',
        "id": quoted(chance, ("a", "b", " b", "c d", "é", "\u00a0a\u2003", "e")),
        "time": quoted(chance, TIMES),
        "customer": quoted(chance, ("ACME", "ACME", " ACME ")),
        "bid": quoted(chance, ("T1", "T1 ", "T2", 'T "3"', "T4", "T5")),
        "hour": quoted(chance, HOURS),
    }
    if kind.endswith("schedule"):
        return fields | {"mwh": chance.choice(NUMBERS)}
    fields["market"] = quoted(chance, ("DAM", "DAM", "HAM"))
    if kind == "bid_withdrawn":
        return fields
    trade = chance.choice(("import", "export", "export", "wheel", "virtual_supply", "virtual_load"))
    fields["kind"] = f'"{trade}"'
    for end in ("source", "sink") if trade == "wheel" else ("location",):
        fields[end] = quoted(chance, ZONES if "virtual" in trade else BUSES)
    if "virtual" in trade:
        fields["market"] = '"DAM"'
    if trade == "export" and fields["market"] == '"HAM"' and chance.random() < 0.5:
        return fields | {"cts": f"[{','.join(chance.choices(NUMBERS, k=4))}]"}
    blocks = (
        f'{{"price":{chance.choice((*NUMBERS, "-4.20"))},"x":1,"mwh":{chance.choice(NUMBERS)}}}'
        for _ in range(chance.randrange(4))
    )
    return fields | {"blocks": f"[{','.join(blocks)}]"}


def message_of(chance, odd):
    kind = chance.choice(("bid", "bid", "bid", "bid_withdrawn", "dam_schedule", "rt_schedule"))
    parts = [f'"{name}":{text}' for name, text in fields_of(chance, kind).items()]
    if chance.random() < 0.2:
        parts += [f'"{name}":{text}' for name, text in fields_of(chance, kind).items()][1:5]
    if chance.random() < 0.1:
        parts = [part.replace('"id"', '"\\u0069d"') for part in parts]
    parts += chance.sample(EXTRAS + ODD_EXTRAS * odd, chance.randrange(3))
    chance.shuffle(parts)
    space = chance.choice(("", "", " ", "\r\n\t"))
    frame = b"\0\0\0\0\7" * (odd and chance.random() < 0.05)
    return frame + f"{space}{{{space}{f'{space},'.join(parts)}}}{space}".encode()


def is_valid(message):
    try:
        parse_event(message)
    except RejectedEvent:
        return False
    return True


def contents(ledger):
    """Every fact, winner or loser, with the very digits and offsets that it has."""
    totals = ledger.totals()
    facts = sorted({*TransactionFacts.__slots__, *Transaction.__slots__} - {"position", "beaten"})
    records = {
        (day, key): (
            repr([getattr(record, name) for name in facts]),
            record.beaten,
            (record.position.name, record.position.cents, sorted(record.position.gaps)),
        )
        for book in ledger.books.values()
        for day, its in book.days.items()
        for key, record in its.records.items()
    }
    return totals, records, ledger.unmatched


@pytest.mark.parametrize("odd", [False, True])
def test_restoring_gives_what_parsing_each_event_gives(odd):
    market = [rates(), prices("DAM", HOURS[0], PJM=30), event("places", ptids={"NEW BUS": 999})]
    undoing = event("retraction", customer="ACME", event="e", reason="a slip", by="ann")
    for seed in range(120):
        chance = random.Random(seed)
        made = (message_of(chance, odd) for _ in range(chance.choice((4, 12, 60))))
        messages = list(filter(is_valid, made))
        if not odd:
            assert read_trades(messages), f"seed {seed} was left to the slow reader"
        one_by_one, together = Ledger(RULES), Ledger(RULES)
        for ledger in (one_by_one, together):
            for each in market + [undoing] * (seed % 4 == 0):
                ledger.record(parse_event(encoded(each)))
        for message in messages:
            one_by_one.record(parse_event(message))
        for some in (messages[: len(messages) // 2], messages[len(messages) // 2 :]):
            restore(together, [(LOG, [Chunk(1, 0, some)])])
            together.reprice()
        assert contents(together) == contents(one_by_one), f"seed {seed}"


def test_whatever_parsing_refuses_the_bulk_reader_leaves_to_it():
    bad = ("null", "true", "false", '""', '" "', '"x\\u0007"', "-1", "[]", "{}", '"J"', '"PJM"')
    bad += ("1e40", "0.1234567891234", '"2024-07-16T17:30:00Z"', '"2024-07-16T17:00:00"')
    bad += (f'"{"x" * 300}"', '"HAM"', '"wheel"', '[{"mwh":-1,"price":1}]', "[1,2,3,-4]", None)
    chance, refused = random.Random(0), 0
    for kind in ("bid",) * 12 + ("bid_withdrawn", "dam_schedule", "rt_schedule"):
        fields = fields_of(chance, kind)
        for name, text in ((name, text) for name in [*fields, "cts"] for text in bad):
            sound, damaged = (
                ("{" + ",".join(f'"{k}":{v}' for k, v in each.items() if v) + "}").encode()
                for each in (fields, fields | {name: text})
            )
            if not is_valid(damaged):
                refused += 1
                assert read_trades([sound, damaged]) is None, damaged
    assert refused > 2000


@pytest.mark.parametrize("damage", [lambda it: it[:-9], lambda it: it + b"," + it, lambda it: b""])
def test_a_damaged_event_among_sound_ones_is_named(damage):
    first, last = encoded(bid("B", "import", (1, 2))), encoded(scheduled("B", 1))
    with pytest.raises(StateError, match=r"a stored event of ACME \(2024-07-16.*\) is damaged"):
        restore(Ledger(RULES), [(LOG, [Chunk(1, 0, [first, last, damage(last), last])])])
