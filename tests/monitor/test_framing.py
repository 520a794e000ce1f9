"""Events in Schema Registry's framing, whose schema id may hold any byte."""

import base64
from datetime import UTC, datetime

import pytest

from gridcredit.bus import Outgoing, addressed
from gridcredit.events import parse_event
from gridcredit.events.release import digest_of
from gridcredit.office._sending import Signature
from gridcredit.office._set_aside import release_of
from gridcredit.recovery.verify import verify
from gridcredit.store.queries._aside import read_set_aside
from tests.support.events import encoded, needing, prices, support

FRAMES = [b"\0\0\0\0\x01", b"\0\0\0\x1e\x1e", b"\0\0\x01\n\xff", b'\0{"}\0']


def send(rig, frame, *events):
    for fields in events:
        message = frame + encoded(fields)
        rig.now += 0.002
        rig.topics.append(addressed(parse_event(message), message))


async def acme(rig):
    await rig.settle()
    return (await rig.report())["customers"]["ACME"]


@pytest.mark.parametrize("frame", FRAMES)
async def test_they_count_and_are_loaded_again(rig, frame):
    send(rig, frame, needing(700), support(0, 200), prices("DAM", PJM=40))
    assert (await acme(rig))["shortfall"] == "500.00"
    rig.restart()
    assert (await acme(rig))["shortfall"] == "500.00"
    assert (await rig.report())["rejected"] == 0
    assert (await verify(rig.database)).drift == []


async def test_a_held_one_is_one_entry_however_framed_and_can_be_released(rig):
    ahead = support(0, 300) | {"time": "2024-08-31T11:00:00-04:00"}
    rig.send(needing(700))
    for frame in (b"", *FRAMES):
        send(rig, frame, ahead)
    assert (await acme(rig))["shortfall"] == "700.00"
    [entry] = await read_set_aside(rig.database)
    assert (entry.digest, entry.preview[:8]) == (digest_of(encoded(ahead)), '{"type":')

    plan = await release_of(rig.bus, [entry], Signature("A", datetime.fromtimestamp(rig.now, UTC)))
    await plan.send(rig.bus)
    assert (await acme(rig))["shortfall"] == "400.00"
    assert await read_set_aside(rig.database) == []


@pytest.mark.parametrize(
    ("key", "body", "cause"),
    [
        (b"ACME", b"\x08ACME\x1e", "Avro and Protobuf are not read"),
        (b"ACME", b'{"type": "bid"}', "id: is missing"),
        (FRAMES[1] + b'"ACME"', encoded(needing(1)), "write keys with a string serializer"),
    ],
)
async def test_a_dead_letter_keeps_the_frame_and_names_the_cause(rig, key, body, cause):
    rig.topics.append(Outgoing("bids", key, FRAMES[1] + body))
    await rig.settle()
    [letter] = rig.sent("dead-letters")
    assert cause in letter["cause"]
    assert base64.b64decode(letter["value_base64"]) == FRAMES[1] + body
    assert letter["preview"] == body.decode()
