"""Running sums for a large pool, so that an event costs the same however many bids it joins.

There is no formula here. A transaction that changes is put through the tariff's own functions
twice: as it was, to take its part out of the sums, and as it is, to put its part in.
"""

from collections.abc import Sequence
from decimal import Decimal

from gridcredit.ledger._quote import HourLocationQuote
from gridcredit.ledger.long_curve import LongCurve
from gridcredit.ledger.transaction import TransactionFacts
from gridcredit.tariff.exports import each_export, pooled_exports
from gridcredit.tariff.external_rules import Cts
from gridcredit.tariff.inputs import Transaction
from gridcredit.tariff.money import ZERO
from gridcredit.tariff.virtuals import VirtualMwh, pooled_virtuals, virtual_mwh
from gridcredit.tariff.working import Gap, GapKind, Working


class _GapCounts(Working):
    """Counts how many transactions have each gap. Those that are taken out have a `sign` of -1."""

    __slots__ = ("counts", "sign")

    def __init__(self) -> None:
        super().__init__()
        self.counts: dict[Gap, int] = {}
        self.sign = 1

    def gap(self, kind: GapKind, detail: str) -> None:
        gap = Gap(kind, detail)
        if count := self.counts.get(gap, 0) + self.sign:
            self.counts[gap] = count
        else:
            del self.counts[gap]


class Tally:
    """What a pool's transactions add up to, and those that have changed since they were added."""

    __slots__ = ("_limit", "_new", "_old", "basis", "gaps")

    def __init__(self, basis: object, records: Sequence[TransactionFacts]) -> None:
        self.basis = basis
        """All else that the parts were worked out from. If it changes, the tally is of no use."""
        self.gaps = _GapCounts()
        self._old: list[TransactionFacts] = []
        self._new = dict.fromkeys(records)
        self._limit = len(records) // 3

    def changing(self, record: TransactionFacts) -> None:
        """Note one of the pool's transactions, before anything in it changes."""
        if self.basis is None or record in self._new:
            return
        self._old.append(record.as_it_stands())
        self._new[record] = None
        if len(self._old) > self._limit:  # It is quicker to begin again.
            self.basis, self._old, self._new = None, [], {}

    def joined(self, record: TransactionFacts) -> None:
        """Note a transaction that is new to the pool."""
        self._new[record] = None

    def left(self, record: TransactionFacts) -> None:
        """Note a transaction that has left the pool."""
        self.changing(record)
        self._new.pop(record, None)

    def changes(self, size: int) -> tuple[list[TransactionFacts], list[TransactionFacts]]:
        """Return, once, what to take out and what to put in. The pool now has `size` in all."""
        found = self._old, list(self._new)
        self._old, self._new, self._limit = [], {}, size // 3
        return found

    def add(self, records: Sequence[TransactionFacts], cell: HourLocationQuote, sign: int) -> None:
        """Put in the parts of some transactions, or with a `sign` of -1 take them out."""
        raise NotImplementedError

    def requirement(self, cell: HourLocationQuote, work: Working) -> Decimal:
        """Apply the tariff's formula to the sums."""
        raise NotImplementedError


class VirtualTally(Tally):
    """The MWh of a pool of virtuals."""

    __slots__ = ("_mwh",)

    def __init__(self, basis: object, records: Sequence[TransactionFacts]) -> None:
        super().__init__(basis, records)
        self._mwh: VirtualMwh = ZERO, ZERO, ZERO, ZERO

    def add(self, records: Sequence[TransactionFacts], cell: HourLocationQuote, sign: int) -> None:
        move = Decimal.__add__ if sign > 0 else Decimal.__sub__
        one, two, three, four = map(move, self._mwh, virtual_mwh(records, self.gaps))
        self._mwh = one, two, three, four

    def requirement(self, cell: HourLocationQuote, work: Working) -> Decimal:
        return pooled_virtuals(self._mwh, cell, work)


class ExportTally(Tally):
    """The amounts, schedules and curves of a pool of exports."""

    __slots__ = ("_amount", "_cts", "_cts_amount", "_cts_bids", "_cts_less", "_curves", "_mwh")

    def __init__(self, basis: object, records: Sequence[TransactionFacts], cts: Cts) -> None:
        super().__init__(basis, records)
        self._cts = cts
        self._amount = self._mwh = self._cts_amount = ZERO
        self._curves: tuple[LongCurve, ...] = ()
        self._cts_bids: dict[str, Transaction] = {}
        self._cts_less = ZERO
        """The MWh scheduled that `_cts_amount` was worked out with."""

    @property
    def has_cts(self) -> bool:
        """Whether any CTS bid is in stage 3."""
        return bool(self._cts_bids)

    def add(self, records: Sequence[TransactionFacts], cell: HourLocationQuote, sign: int) -> None:
        amount, mwh, dam_blocks, ham_blocks, cts_bids = each_export(records, cell, self.gaps)
        self._amount += sign * amount
        self._mwh += sign * mwh
        if not self._curves:
            self._curves, self._cts_less = (LongCurve(dam_blocks), LongCurve(ham_blocks)), mwh
        elif dam_blocks or ham_blocks:
            for curve, blocks in zip(self._curves, (dam_blocks, ham_blocks), strict=True):
                for block in blocks:
                    (curve.add if sign > 0 else curve.remove)(block)
        if cts_bids:
            self._cts_amount += sign * self._of_cts(cts_bids, cell)
            for export in cts_bids:
                if sign > 0:
                    self._cts_bids[export.bid] = export
                else:
                    del self._cts_bids[export.bid]

    def requirement(self, cell: HourLocationQuote, work: Working) -> Decimal:
        if self._cts_less != self._mwh:
            self._cts_less = self._mwh
            self._cts_amount = self._of_cts(list(self._cts_bids.values()), cell)
        dam, ham = self._curves
        amount = self._amount + self._cts_amount
        parts = amount, self._mwh, dam.shortened(ZERO), ham.shortened(self._mwh), ()
        return pooled_exports(parts, cell, self._cts, work)

    def _of_cts(self, bids: Sequence[Transaction], cell: HourLocationQuote) -> Decimal:
        return pooled_exports((ZERO, self._cts_less, (), (), bids), cell, self._cts, self.gaps)
