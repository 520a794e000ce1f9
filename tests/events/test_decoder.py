"""`decode_event` is held equal to `parse_event`, in what it takes and in what it refuses."""

import json
import random
from datetime import date

import pytest

from gridcredit.errors import StateError
from gridcredit.events import RejectedEvent, parse_event
from gridcredit.events._decoder import DecodedTrade, decode_event
from gridcredit.events.catalog import EVENT_TYPES
from gridcredit.files.rulebook import load_rules
from gridcredit.ledger import Ledger
from gridcredit.ledger.ledger import day_of, owner_of
from gridcredit.ledger.transaction import TransactionFacts
from gridcredit.simulate import Market, Phase, encode
from gridcredit.store.layout._keys import Log
from gridcredit.store.layout._records import Chunk
from gridcredit.store.logs._reader import restore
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
        f'{{"price":{chance.choice((*NUMBERS, "-4.20"))},"mwh":{chance.choice(NUMBERS)}}}'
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
    if odd:
        parts += chance.sample(EXTRAS + ODD_EXTRAS, chance.randrange(3))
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


def written(value):
    """With its very digits and offset."""
    if isinstance(value, tuple):
        return [written(each) for each in value]
    return (written(value.mwh), written(value.price)) if hasattr(value, "price") else repr(value)


def reading(read, message):
    """All that a reader says of a message: every field of its model, or why it is rejected."""
    try:
        found = read(message)
    except RejectedEvent as error:
        return str(error)
    fields = EVENT_TYPES[found.type].model_fields
    values = {name: written(getattr(found, name)) for name in fields}
    return values, found.topic, owner_of(found), day_of(found)


def is_refused_alike(message):
    expected = reading(parse_event, message)
    assert reading(decode_event, message) == expected, message
    return isinstance(expected, str)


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
            assert all(isinstance(decode_event(it), DecodedTrade) for it in messages), seed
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


def test_a_market_s_trades_become_structs_and_all_else_its_model():
    types = set()
    for message in map(encode, Market(customers=6, bid_hours=60).events(Phase.REAL_TIME)):
        found, model = decode_event(message), parse_event(message)
        assert not is_refused_alike(message)
        if hasattr(model, "bid") and hasattr(model, "hour"):
            assert isinstance(found, DecodedTrade)
            types.add(found.type)
        else:
            assert found == model
    assert types == {"bid", "bid_withdrawn", "dam_schedule", "rt_schedule"}


BAD_VALUES = (
    *("null", "true", "false", "0", "1", '""', '" "', '"x\\u0007"', '"\\ud800"', '"\\u007f"', "-1"),
    *("[]", "{}", '"J"', '"PJM"', "1e40", "0.1234567891234", "0.12345678901234567891", "1e00001"),
    *(
        '"2024-07-16T17:30:00Z"',
        '"2024-07-16T17:00:00"',
        '"2024-07-16T17:00:00+0000"',
        "1721149200",
    ),
    *(f'"{"x" * 201}"', f'" {"x" * 200} "', '"HAM"', '"wheel"', '"bid"', '"rt_schedule"', '"NaN"'),
    *('[{"mwh":-1,"price":1}]', '[{"mwh":true,"price":1}]', "[1,2,3,-4]", "[1,2,3]", "[1,2,3,4]"),
    *("1e99999999999999999999", "9" * 4400, "[" * 189 + "]" * 189, "[" * 210 + "]" * 210),
    "[" + ",".join(['{"mwh":1,"price":1}'] * 1001) + "]",
)


def test_any_value_in_any_field_is_taken_or_refused_alike():
    chance, refused = random.Random(0), []
    for kind in ("bid",) * 8 + ("bid_withdrawn", "dam_schedule", "rt_schedule"):
        fields = fields_of(chance, kind)
        for name in [*fields, "cts", "unknown"]:
            others = ",".join(f'"{key}":{text}' for key, text in fields.items() if key != name)
            refused.append(is_refused_alike(f"{{{others}}}".encode()))
            for text in BAD_VALUES:
                refused.append(is_refused_alike(f'{{{others},"{name}":{text}}}'.encode()))
                if name in fields:  # The last of two values counts, but the first is read too.
                    twice = f'{{"{name}":{text},{others},"{name}":{fields[name]}}}'
                    refused.append(is_refused_alike(twice.encode()))
    assert refused.count(True) > 3000
    assert refused.count(False) > 3000


def test_messages_with_mutated_bytes_are_taken_or_refused_alike():
    chance, refused = random.Random(1), []
    for _ in range(8000):
        message = bytearray(message_of(chance, odd=chance.random() < 0.2))
        for _ in range(chance.randrange(3)):
            at = chance.randrange(len(message))
            new = chance.choices(b'0123456789eE.-+ \t"\\,:{}[]Zx\x00\x1e\x7f\xa0\xff', k=2)
            message[at : at + chance.randrange(2)] = new[: chance.randrange(3)]
        refused.append(is_refused_alike(bytes(message)))
    assert refused.count(True) > 2000
    assert refused.count(False) > 2000


@pytest.mark.parametrize("damage", [lambda it: it[:-9], lambda it: it + b"," + it, lambda it: b""])
def test_a_damaged_event_among_sound_ones_is_named(damage):
    first, last = encoded(bid("B", "import", (1, 2))), encoded(scheduled("B", 1))
    with pytest.raises(StateError, match=r"a stored event of ACME \(2024-07-16.*\) is damaged"):
        restore(Ledger(RULES), [(LOG, [Chunk(1, 0, [first, last, damage(last), last])])])
