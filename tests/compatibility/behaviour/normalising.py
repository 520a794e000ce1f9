"""Take out of an answer what depends on chance, on the wall clock, or on the monitor's steps."""

import json
import re
from datetime import UTC, datetime, timedelta

_UUID = re.compile(r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}")
_NAMED_ID = re.compile(r"<id \d+\.\d+>")
_SECONDS = re.compile(r"(?<=[T ]\d\d:\d\d):\d\d(?:\.\d+)?")
_REQUIREMENT_ID = re.compile(r'(?<="id": ")(\d+)-\d{13}-\d+-\d+(?=")')
_STALE_FOR = re.compile(r"(?<=for up to )\d{7,}(?= s)")
_TIME_OF_DAY = r"(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:\d\d| E[SD]T)?)?"


class Normaliser:
    def __init__(self, folder):
        self._folder = str(folder)
        self._names = {}

    def name_ids(self, sent, step):
        """Name the random ids of some events after the step that sent them."""
        new = [it for it in dict.fromkeys(_UUID.findall(json.dumps(sent))) if it not in self._names]
        for number, uuid in enumerate(new, 1):
            self._names[uuid] = f"<id {step}.{number}>"

    def with_real_ids(self, step):
        uuids = {name: uuid for uuid, name in self._names.items()}
        return json.loads(_NAMED_ID.sub(lambda it: uuids.get(it[0], it[0]), json.dumps(step)))

    def normalised(self, seen, *, to_the_minute=True):
        """A step keeps within its minute, so the seconds only tell which tick did the work."""
        text = json.dumps(seen).replace(self._folder, ".")
        text = _UUID.sub(lambda it: self._names.get(it[0], "<id>"), text)
        text = _STALE_FOR.sub("<years>", text)
        text = _REQUIREMENT_ID.sub(r"\1-<commit>", text)
        if to_the_minute:
            text = _SECONDS.sub("", text)
        return without_today(json.loads(text))


def without_today(seen):
    """Use it on a record too, which may happen to name today's date as a day to come."""
    today = datetime.now(UTC).date()
    days = "|".join(str(today + timedelta(days=n)) for n in (-1, 0, 1))
    return json.loads(re.sub(f"(?:{days}){_TIME_OF_DAY}", "<now>", json.dumps(seen)))


def last_of_each_minute(history):
    """A customer's history has a point for each commit that moved it, as JSON or as rows."""
    if isinstance(history, list):
        return list({point["time"][:16]: point for point in history}.values())
    points = last_of_each_minute(history["points"])
    return history | {"points": points, "recorded": min(history["recorded"], len(points))}
