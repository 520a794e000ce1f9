"""The blocks of a large pool, kept so that its maximum payment is found among a few of them."""

from bisect import bisect_left, insort
from collections.abc import Iterable
from decimal import Decimal
from operator import itemgetter

from gridcredit.tariff.curves import maximum_payment, total_mwh
from gridcredit.tariff.inputs import Block
from gridcredit.tariff.money import ZERO

_BAND = 12
"""The blocks in a new band. One that has grown to twice as many is split."""
_DEAREST = itemgetter(-1)


class LongCurve:
    """Blocks in rising order of price, in bands that know their MWh. Use it under `exact`."""

    __slots__ = ("_bands", "_mwh", "_short")

    def __init__(self, blocks: Iterable[Block]) -> None:
        rising = sorted(blocks)
        self._bands = [rising[first : first + _BAND] for first in range(0, len(rising), _BAND)]
        self._mwh = [total_mwh(band) for band in self._bands]
        self._short: tuple[Decimal, list[Block]] | None = None

    def add(self, block: Block) -> None:
        """Put a block in."""
        bands, self._short = self._bands, None
        if not bands:
            self._bands, self._mwh = [[block]], [block[1]]
            return
        at = min(bisect_left(bands, block, key=_DEAREST), len(bands) - 1)
        insort(band := bands[at], block)
        self._mwh[at] += block[1]
        if len(band) == 2 * _BAND:
            bands[at : at + 1] = halves = band[:_BAND], band[_BAND:]
            self._mwh[at : at + 1] = map(total_mwh, halves)

    def remove(self, block: Block) -> None:
        """Take out a block that was put in."""
        bands, self._short = self._bands, None
        at = bisect_left(bands, block, key=_DEAREST)
        bands[at].remove(block)
        self._mwh[at] -= block[1]
        if not bands[at]:
            del bands[at], self._mwh[at]

    def shortened(self, less_mwh: Decimal) -> list[Block]:
        """Return a short curve with the same `total_mwh`, and the same `maximum_payment`."""
        if self._short is None or self._short[0] != less_mwh:
            self._short = less_mwh, self._shorten(less_mwh) if self._bands else []
        return self._short[1]

    def _shorten(self, less_mwh: Decimal) -> list[Block]:
        # Lowering a block's price never raises a payment. So with each band at its lowest price
        # the curve gives a payment that the true maximum reaches. A band that falls short of that
        # even at its highest price cannot hold the maximum, and its MWh join the next block down.
        falling = list(zip(reversed(self._bands), reversed(self._mwh), strict=True))
        reached, _, _ = maximum_payment([(band[0][0], mwh) for band, mwh in falling], less_mwh)
        short: list[Block] = []
        above = listed = -less_mwh
        for band, mwh in falling:
            through, highest = above + mwh, band[-1][0]
            if through * highest >= reached and through > ZERO and highest > ZERO:
                if above != listed:
                    short.append((highest, above - listed))
                short += reversed(band)
                listed = through
            above = through
        short.append((self._bands[0][0][0], above - listed))
        return short
