"""What a file's sender may send or take back, and whose name its events then carry."""

import msgspec

from gridcredit.events import Event, RejectedEvent, parse_event
from gridcredit.events._rule_set import SENT_BY, RuleSet, why_only_by_command
from gridcredit.events.batches import BidBatch, BiddingSuspension
from gridcredit.events.catalog import EVENT_TYPES, SENDERS
from gridcredit.events.corrections import AnyRetraction
from gridcredit.events.framing import unframed
from gridcredit.events.release import RELEASE_FIELD, release_in
from gridcredit.ledger.ledger import day_of, owner_of
from gridcredit.office._look_up import KnownEvents
from gridcredit.whatif.retracting import Target

Fields = dict[str, msgspec.Raw]
"""A message's fields, each as it was written, so that no number is rounded."""


def barred_to(role: str) -> frozenset[str]:
    if role == "analyst":
        return frozenset()
    closed = (name for name, model in EVENT_TYPES.items() if SENDERS[model] != "feed")
    return frozenset({*closed, RELEASE_FIELD})


def why_barred(
    event: Event, message: bytes, barred: frozenset[str], known: KnownEvents
) -> str | None:
    """Say why a sender may not send an event. Taking one back needs the right to send it."""
    if cause := _why_closed(event.type, barred):
        return cause if isinstance(event, BiddingSuspension) else f"type: {cause}"
    if RELEASE_FIELD in barred and release_in(message):
        return f"{RELEASE_FIELD}: only an analyst may release an event"
    if isinstance(event, AnyRetraction):
        for type in sorted(known.types.get(Target(owner_of(event), event.event), ())):
            if cause := _why_closed(type, barred):
                return f"event: taking back a {type} needs the right to send one, and {cause}"
    return why_only_by_command(event)  # The set may not have been published yet.


def _why_closed(type: str, barred: frozenset[str]) -> str | None:
    if EVENT_TYPES.get(type) is RuleSet:
        return SENT_BY
    if EVENT_TYPES.get(type) is BiddingSuspension:
        return "no file can suspend or restore bidding; use the desk"
    if type not in EVENT_TYPES or SENDERS[EVENT_TYPES[type]] == "action":
        return f"{type} is made by an order, which checks it"
    return f"only an analyst may send {type}" if type in barred else None


def signed(event: Event, message: bytes, token: str) -> bytes:
    """Make a token's name the author. Another `by` is kept beside it, as `claimed_by`."""
    needs_author = isinstance(event, AnyRetraction | BidBatch)
    if not (needs_author or b'"by"' in message or b"\\" in message):
        return message
    fields = fields_in(message)
    before = dict(fields)
    if needs_author or ("by" in fields and day_of(event) is None):
        _sign(fields, token)
    if release_in(message):
        release = fields_in(bytes(fields[RELEASE_FIELD]))
        _sign(release, token)
        fields[RELEASE_FIELD] = msgspec.Raw(msgspec.json.encode(release))
    if fields == before:
        return message
    parse_event(message := msgspec.json.encode(fields))  # It may have grown too long.
    return message


def fields_in(message: bytes) -> Fields:
    try:
        return msgspec.json.decode(unframed(message), type=Fields)
    except (msgspec.DecodeError, RecursionError) as error:
        raise RejectedEvent(f"malformed JSON: {error}") from None


def _sign(fields: Fields, token: str) -> None:
    name, claim = msgspec.Raw(msgspec.json.encode(token)), fields.get("by")
    if claim is not None and bytes(claim) not in (b"null", bytes(name)):
        fields["claimed_by"] = claim
    fields["by"] = name
