"""What people get wrong, and how they put it right, mixed into a run's messages."""

import json

from gridcredit.events.release import Release, digest_of, with_release
from tests.support.events import encoded, event, needing, prices, retraction, support

_FUTURE = "2099-01-01T00:00:00Z"
_LATER_THAN_ALL = "2025-07-01T00:00:00Z"


class Mistakes:
    """`messages` is what is sent. Of those, a monitor must never count the `absurd`."""

    def __init__(self, messages, chance, count, time=_LATER_THAN_ALL):
        self.messages = list(messages)
        self.absurd = set()
        self.held = 0
        """How many are neither released nor retracted at the end."""
        self.retracted = 0
        self._chance, self._time = chance, time
        told = [
            json.loads(each) for each in chance.sample(self.messages, min(len(self.messages), 500))
        ]
        self._own = [each for each in told if "customer" in each]
        self._hourly = [each for each in self._own if each.get("hour", time) < time[:10]]
        for n in range(count):
            chance.choice([self._slip, self._slip, self._absurdity, self._regret])(f"wrong-{n}")

    def counted(self):
        return [message for message in self.messages if message not in self.absurd]

    def _insert(self, message, after=0):
        place = self._chance.randint(after, len(self.messages))
        self.messages.insert(place, message)
        return place + 1

    def _retract(self, fields, name, after=0):
        self.retracted += 1
        self._insert(encoded(retraction(fields, id=f"undo-{name}", time=self._time)), after)

    def _slip(self, name):
        """A plausible event, which is retracted: mostly later, and sometimes before it comes."""
        like = self._chance.choice(self._hourly)
        customer, hour = like["customer"], like["hour"]
        scope = self._chance.choice(["external", "virtual"])
        wrong = self._chance.choice(
            [
                event("settlement", customer=customer, scope=scope, day=hour[:10], amount="12"),
                needing(10**6, customer=customer.lower() + "s", hour="2030-01-01T00:00:00Z"),
                needing(10**6, customer=customer, hour=hour),
                support(0, 10**9, customer),
                prices("RT", hour, PJM=9999, NPX=-9999),
            ]
        ) | {"id": name, "time": self._time}
        after = self._insert(encoded(wrong))
        self._retract(wrong, name, after * (self._chance.random() < 0.8))

    def _regret(self, name):
        """One of the run's own events is taken back, so that what it beat stands again."""
        self._retract(self._chance.choice(self._own), name)

    def _absurdity(self, name):
        like = self._chance.choice(self._hourly)
        stamp = {"id": name, "time": self._time}
        releasable = [
            support(0, 10**9, like["customer"]) | stamp | {"time": _FUTURE},
            prices("DAM", like["hour"], PJM=99_999_999) | stamp,
        ]
        dates = [event(kind, day=_FUTURE[:10]) | stamp for kind in ("clock", "closed_through")]
        wrong = self._chance.choice(releasable + dates)
        self.absurd.add(message := encoded(wrong))
        after, fate = self._insert(message), self._chance.random()
        if fate < 0.3:
            self._retract(wrong, name)
        elif fate < 0.6 and wrong in releasable:
            release = Release(of=digest_of(message), by="the desk", time=self._time)
            self._insert(with_release(message, release), after)
        else:
            self.held += 1
