"""Figures that are possible, but more likely in another unit than the one that we read."""

import re
from fractions import Fraction

from gridcredit.tariff.working import show

_USUAL_PERCENT = {
    "growth": (0, 10),
    "loss_factor": (0, 20),
    "cable_outage": (0, 20),
    "eford": (0, 40),
    "translation_factor": (1, 40),
    "reserve_margin": (1, 40),
    "posted_factor": (1, 100),
    "initial_factor": (1, 100),
    "requirement": (10, 200),
    "requirement_without_udrs": (10, 200),
    "security_limit": (10, 200),
}
_MONTHLY = ("price", "spot", "monthly", "rebate", "bid", "price_cap", "paid", "charge")
_PRICES = dict.fromkeys(_MONTHLY, ("$/kW-month", 50, "mw|year|yr|day")) | {
    "strip": ("$/kW for six months", 300, "mw|year|yr|day|kw.?mo"),
    "cost": ("$/kW-year", 600, "mw|mo|day"),
}
"""Each price's unit, the most that is usual, and the words of a header that say otherwise."""
_OPTIONS_IN_MW = (
    *("mw", "peak", "winter_peak", "nameplate", "dmnc", "losses", "sold"),
    *("undelivered", "unused", "double_counted"),
)
_MOST_MW = 50_000
_MOST_MW_OF = {"scr": 100, "wind": 2_500, "udr": 2_500, "control-area": 250_000}
"""By command, where the whole NYCA is not the measure."""
_LEAST_MW = {"peak": (100, "in GW"), "winter_peak": (100, "in GW"), "losses": (1, "a ratio")}


def doubt(command: str, name: str, value: Fraction, title: str = "") -> str | None:
    """Return why the unit of an option or a cell is in doubt. `title` is the cell's header."""
    size, written = abs(value), show(value)
    if name in _USUAL_PERCENT:
        least, most = _USUAL_PERCENT[name]
        if size and not least <= 100 * size <= most:
            meant = f"{written}%" if 100 * size > most else f"{show(value * 10_000)}%"
            return f"is read as {show(100 * value)}%, which is unusual; is {meant} meant?"
    elif name in _PRICES:
        unit, most, others = _PRICES[name]
        if re.search(rf"[(\[].*\b({others})", title, re.IGNORECASE):
            return f"is read in {unit}, although its header gives another unit"
        if size > most:
            return f"{written} is read in {unit}, which is unusually high; is it in another unit?"
    elif name.endswith("_mw") or name in _OPTIONS_IN_MW:
        least, instead = _LEAST_MW.get(name, (0, ""))
        if size > _MOST_MW_OF.get(command, _MOST_MW):
            return f"{written} is read in MW, which is unusually high; is it in kW?"
        if 0 < size < least:
            return f"{written} is read in MW, which is unusually low; is it {instead}?"
    return None
