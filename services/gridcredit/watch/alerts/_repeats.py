"""When an alert that stands speaks again, and when one that flaps keeps quiet."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from zlib import crc32

from gridcredit.watch._state import AlertAndCallState, ReportedGaps
from gridcredit.watch.policy import Policy

_MOST_KEPT = 300
_FLAPS = 2
_SHORTEST_PAUSE, _LONGEST_PAUSE = timedelta(seconds=5), timedelta(minutes=15)


def is_damped(
    standing: AlertAndCallState, kind: str, level: int, policy: Policy, now: datetime
) -> bool:
    """Tell whether an alert must stay as it is, although its level has fallen. No rise waits."""
    falls = level < standing.level(kind)
    since = standing.since.get(f"calm:{kind}", now)
    lately = [at for at in standing.flaps.get(kind, ()) if since - at < policy.flap_window]
    flapping = falls and len(lately) >= _FLAPS
    if standing.has_lasted(f"calm:{kind}", flapping, policy.flap_window, now):
        del standing.since[f"calm:{kind}"]
    elif flapping:
        return True
    if falls and standing.alerts[kind].state == "raised":  # From 100% to 90% to none is one fall.
        standing.flaps[kind] = [*lately[-_FLAPS:], now]
    return False


def remember(standing: AlertAndCallState, kind: str, gaps: Sequence[str], repeats: int = 0) -> None:
    """Note which gaps an alert speaks of."""
    kept = sorted(_checksums(gaps)) if len(gaps) <= _MOST_KEPT else []
    standing.told[kind] = ReportedGaps(count=len(gaps), gaps=kept, repeats=repeats)
    standing.since.pop(f"new:{kind}", None)
    standing.edits += 1


def forget(standing: AlertAndCallState, kind: str) -> None:
    """Note that an alert has cleared."""
    standing.told.pop(kind, None)
    standing.since.pop(f"new:{kind}", None)


def news(
    standing: AlertAndCallState,
    kind: str,
    gaps: Sequence[str],
    policy: Policy,
    now: datetime,
    must_last: timedelta | None = None,
) -> list[str]:
    """Return the gaps that a standing alert should now speak of, and take them as told.

    The first news goes at once. Each later one waits twice as long, so an outage does not flood.
    """
    told = standing.told.get(kind)
    fresh = _untold(told, gaps) if told else []
    if told is None or (not fresh and len(gaps) < told.count):
        remember(standing, kind, gaps, told.repeats if told else 0)
    since = standing.held_since(f"new:{kind}", bool(fresh), now)
    if told is None or since is None:
        return []
    quiet = now - standing.alerts[kind].time
    repeats = told.repeats if quiet < 2 * _LONGEST_PAUSE else 0
    if must_last is not None:
        if now - since >= must_last:
            waited = set(told.waiting)
            lasting = [gap for gap in fresh if not waited or _checksum(gap) in waited]
            if lasting:
                young = set(fresh) - set(lasting)
                remember(standing, kind, [gap for gap in gaps if gap not in young])
                return lasting
            standing.since[f"new:{kind}"] = since = now
        if since == now and told.gaps:
            told.waiting = sorted(_checksums(fresh[:_MOST_KEPT]))
        return []
    pause = max(policy.grace, _SHORTEST_PAUSE) * 2 ** min(repeats - 1, 10)
    if repeats and quiet < min(pause, _LONGEST_PAUSE):
        return []
    remember(standing, kind, gaps, repeats + 1)
    return fresh


def _untold(told: ReportedGaps, gaps: Sequence[str]) -> list[str]:
    if told.count > _MOST_KEPT:
        return list(gaps[told.count :])
    known = set(told.gaps)
    return [gap for gap in gaps if _checksum(gap) not in known]


def _checksum(gap: str) -> int:
    return crc32(gap.encode(errors="replace"))


def _checksums(gaps: Sequence[str]) -> set[int]:
    return set(map(_checksum, gaps))
