"""When an active alert fires again, and when a flapping one is kept from clearing."""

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
    """Record the gaps that an alert has reported."""
    kept = _checksums(gaps) if len(gaps) <= _MOST_KEPT else []
    standing.told[kind] = ReportedGaps(count=len(gaps), gaps=kept, repeats=repeats)
    standing.stop(f"new:{kind}")
    standing.edits += 1


def forget(standing: AlertAndCallState, kind: str) -> None:
    """Drop the reported gaps of an alert that has cleared."""
    standing.told.pop(kind, None)
    standing.stop(f"new:{kind}")


def gaps_to_report(
    standing: AlertAndCallState,
    kind: str,
    gaps: Sequence[str],
    policy: Policy,
    now: datetime,
    must_last: timedelta | None = None,
) -> list[str]:
    """Return the new gaps for which an active alert fires again, and record them as reported.

    With `must_last`, a gap is reported once it has lasted that long. Otherwise the first repeat
    fires at once and each later one waits twice as long, so that an outage does not flood.
    """
    reported = standing.told.get(kind)
    if reported is None:
        remember(standing, kind, gaps)
        return []
    new = _unreported(reported, gaps)
    if not new and len(gaps) < reported.count:
        remember(standing, kind, gaps, reported.repeats)
    since = standing.held_since(f"new:{kind}", bool(new), now)
    if since is None:
        return []
    if must_last is not None:
        if now - since >= must_last:
            waited = set(reported.waiting)
            if lasting := [gap for gap in new if not waited or _checksum(gap) in waited]:
                young = set(new) - set(lasting)
                remember(standing, kind, [gap for gap in gaps if gap not in young])
                return lasting
            standing.since[f"new:{kind}"] = since = now
        if since == now and reported.gaps:
            reported.waiting = _checksums(new[:_MOST_KEPT])
        return []
    quiet = now - standing.alerts[kind].time
    repeats = reported.repeats if quiet < 2 * _LONGEST_PAUSE else 0
    pause = max(policy.grace, _SHORTEST_PAUSE) * 2 ** min(repeats - 1, 10)
    if repeats and quiet < min(pause, _LONGEST_PAUSE):
        return []
    remember(standing, kind, gaps, repeats + 1)
    return new


def _unreported(reported: ReportedGaps, gaps: Sequence[str]) -> list[str]:
    if reported.count > _MOST_KEPT:
        return list(gaps[reported.count :])
    known = set(reported.gaps)
    return [gap for gap in gaps if _checksum(gap) not in known]


def _checksum(gap: str) -> int:
    return crc32(gap.encode(errors="replace"))


def _checksums(gaps: Sequence[str]) -> list[int]:
    return sorted(set(map(_checksum, gaps)))
