"""The rules in force on a day, and the dated sets that they are built from."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import Self

from pydantic import model_validator

from gridcredit.tariff._closes import FIRST_CLOSES, MarketCloses
from gridcredit.tariff.calendar import NEW_YORK
from gridcredit.tariff.calls import AmountsOwed, CollateralCalls, PriceLimit
from gridcredit.tariff.charts import Chart, ChartName, Slot
from gridcredit.tariff.dadrp import DadrpRules
from gridcredit.tariff.dsasp import DsaspRules
from gridcredit.tariff.energy import EnergyRules
from gridcredit.tariff.external_rules import Cts, ImportExemption, RateTables
from gridcredit.tariff.former_rmr import FormerRmrRules
from gridcredit.tariff.holidays import Holidays
from gridcredit.tariff.icap_spot import IcapSpotRules
from gridcredit.tariff.requirement import TccRules
from gridcredit.tariff.support import InstrumentRules, SecondApproval, UnsecuredRules
from gridcredit.tariff.table import Parameters
from gridcredit.tariff.tcc_bidding import TccBiddingRules
from gridcredit.tariff.tcc_formulas import TccFormula
from gridcredit.tariff.tcc_mark import MarkToMarketRules
from gridcredit.tariff.tcc_terms import Term
from gridcredit.tariff.true_up import TrueUpRules
from gridcredit.tariff.wtsc import WtscRules


class Rules(Parameters):
    """Every parameter of the tariff on one day. Each field is a table of a rule file."""

    holidays: Holidays
    ipd: Chart
    epd: Chart
    vsg: Chart
    vlg: Chart
    import_exemption: ImportExemption
    cts: Cts
    rate_tables: RateTables
    energy: EnergyRules
    tcc: TccRules
    tcc_one_year: TccFormula
    tcc_six_month: TccFormula
    tcc_one_month: TccFormula
    tcc_mark_to_market: MarkToMarketRules
    wtsc: WtscRules
    dadrp: DadrpRules
    dsasp: DsaspRules
    true_up: TrueUpRules
    former_rmr: FormerRmrRules
    tcc_bidding: TccBiddingRules
    icap_spot: IcapSpotRules
    unsecured: UnsecuredRules
    instruments: InstrumentRules
    collateral_calls: CollateralCalls
    amounts_owed: AmountsOwed
    market_closes: MarketCloses = FIRST_CLOSES
    price_limit: PriceLimit | None = None
    second_approval: SecondApproval | None = None

    @model_validator(mode="after")
    def _only_virtuals_have_zones(self) -> Self:
        if self.ipd.zones or self.epd.zones or not (self.vsg.zones and self.vlg.zones):
            raise ValueError("vsg and vlg must have zones, and ipd and epd must not")
        return self

    def chart(self, name: ChartName) -> Chart:
        """Return a chart by the name that a `rates` event gives its table."""
        chart: Chart = getattr(self, name)
        return chart

    def tcc_formula(self, term: Term) -> TccFormula:
        """Return a term's formula. A two-year TCC has none of its own, and uses the one-year."""
        formulas = {"six_month": self.tcc_six_month, "one_month": self.tcc_one_month}
        return formulas.get(term, self.tcc_one_year)

    def slot(self, hour: datetime) -> Slot:
        """Return what the charts need to know of an hour."""
        local = hour.astimezone(NEW_YORK)
        return local.month, self.holidays.is_business_day(local.date()), local.hour


@dataclass(frozen=True)
class RuleBook:
    """The rules through time. The earliest also hold for any day before them."""

    starts: Sequence[date]
    rules: Sequence[Rules]
    names: Sequence[str]
    fingerprint: str
    """Equal for two books if and only if they hold the same rules on the same days."""
    overlays: Sequence[str] = ()
    """The text of the user's rule files, from which another process can build the same book."""
    overlaid_from: date | None = None
    """The first day on which all of the user's rule files hold."""
    dated_names: Sequence[tuple[date, str]] = ()
    """The effective date and the name of each file, shipped or the user's."""
    is_pinned: bool = False

    def pinned(self) -> Self:
        """Return these rules as a what-if: a ledger that is given them follows no `rule_set`."""
        return replace(self, is_pinned=True)

    def on(self, day: date) -> Rules:
        """Return the rules in force on a market day."""
        return self.rules[max(bisect_right(self.starts, day) - 1, 0)]
