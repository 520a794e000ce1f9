"""One customer as an honest ISO has it. The arithmetic is its own, and uses none of the product."""

from collections import defaultdict
from datetime import UTC, date, datetime, time, timedelta
from decimal import ROUND_HALF_UP, Decimal
from zoneinfo import ZoneInfo

NEW_YORK = ZoneInfo("America/New_York")
ZERO = Decimal(0)
IPD, EPD, VSG, VLG = {"PJM": 50, "NPX": 10}, {"PJM": 30, "NPX": 5}, 70, 40
LEAST_PER_MW = 1500
SELLERS = ("import", "virtual_supply")


def day_of(instant):
    return instant.astimezone(NEW_YORK).date()


def close_of(market, hour):
    if market == "HAM":
        return hour - timedelta(minutes=75)
    return datetime.combine(day_of(hour) - timedelta(days=1), time(5), NEW_YORK).astimezone(UTC)


def key_of(bid):
    if "auction" in bid:
        return bid["type"], bid.get("bid") or bid.get("eta")
    return bid["bid"], bid["hour"], bid["market"]


def market_of(bid):
    if "auction" in bid:
        return "icap" if bid["type"] == "icap_authorization" else "tcc"
    return "virtual" if bid["kind"].startswith("virtual") else "external"


def route_of(bid):
    return bid["kind"], bid.get("location") or (bid["source"], bid["sink"])


def withdraws(bid):
    return bid["type"] == "bid_withdrawn" or bid.get("mw", bid.get("amount")) == 0


def blocks_of(bid):
    return bid.get("blocks", []) if bid else []


def total(blocks):
    return sum((it["mwh"] for it in blocks), ZERO)


def bought(blocks, price):
    return total(it for it in blocks if it["price"] >= price)


def cleared(bid, price):
    """The MWh that a curve trades at a price."""
    if bid["kind"] in SELLERS:
        return total(it for it in bid["blocks"] if it["price"] <= price)
    return bought(bid["blocks"], price)


def worst(blocks, less):
    return max([ZERO, *(max(bought(blocks, it["price"]) - less, 0) * it["price"] for it in blocks)])


def cts_amount(bid, price, less):
    return max(sum(price * (mw - less) for mw in bid["cts"]) / 4, ZERO)


def asks_less(new, old):
    """Fewer MWh or MW, a buyer's lower price or a smaller authorization, and nothing more."""
    if withdraws(new) or new == old:
        return True
    if old is None:
        return False
    if "amount" in new:
        return new["amount"] < old["amount"]
    if "mw" in new:
        if new["side"] == old["side"] == "purchase":
            return new["mw"] <= old["mw"] and new["price"] <= old["price"]
        return new["side"] == old["side"] and new["mw"] < old["mw"] and new["price"] >= old["price"]
    if route_of(new) != route_of(old) or ("cts" in new) != ("cts" in old):
        return False
    if "cts" in new:
        return all(a <= b for a, b in zip(new["cts"], old["cts"], strict=True))
    if new["kind"] in SELLERS and total(new["blocks"]) >= total(old["blocks"]):
        return False
    prices = [it["price"] for it in new["blocks"] + old["blocks"]]
    return all(cleared(new, price) <= cleared(old, price) for price in prices)


class Model:
    def __init__(self):
        self.bids = {}
        """Those that stand, by `key_of`."""
        self.routes = {}
        """By transaction. It is fixed once the DAM has closed on a bid."""
        self.scheduled, self.flowed = {}, {}
        self.dam, self.rtc, self.rt = {}, {}, {}
        """By hour, the prices by location."""
        self.today = self.auctions_end = date.max
        self.suspended = set()
        self.unsecured = self.cash = self.letter = ZERO
        self.letter_expires = date.max
        self.for_virtuals = None

    def with_bids(self, bids):
        """Return a copy in which some bids stand too."""
        twin = Model()
        vars(twin).update(vars(self), bids=dict(self.bids), routes=dict(self.routes))
        for bid in bids:
            if withdraws(bid):
                twin.bids.pop(key_of(bid), None)
            else:
                twin.bids[key_of(bid)] = bid
            if bid["type"] == "bid":
                twin.routes[bid["bid"], bid["hour"]] = route_of(bid)
        return twin

    def is_closed(self, bid, now):
        if "auction" in bid:
            return day_of(now) > self.auctions_end
        return now >= close_of(bid["market"], bid["hour"])

    def repeats(self, bid):
        return self.bids.get(key_of(bid)) == (None if withdraws(bid) else bid)

    def forbids(self, bid, now):
        """Say which law keeps a bid out, whatever the customer's credit."""
        old = self.bids.get(key_of(bid))
        if self.repeats(bid):
            return None
        if self.is_closed(bid, now):
            return "a closed market was changed"
        if bid["type"] == "bid" and route_of(bid) != self.routes.get(key_of(bid)[:2]):
            day_ahead = self.bids.get((bid["bid"], bid["hour"], "DAM"))
            if day_ahead and self.is_closed(day_ahead, now):
                return "the path of a closed bid was changed"
        if bid["type"] == "eta_conversion" and old and bid["amount"] < old["amount"]:
            return "what the ISO states was lowered"
        if not asks_less(bid, old) and market_of(bid) in self.suspended:
            return "a suspended customer asked for more"
        return None

    def is_priced(self, bid):
        """Whether a standing bid's transaction has one path, and any CTS bid its DAM price."""
        if "auction" in bid:
            return True
        name = bid["bid"], bid["hour"]
        if name not in self.routes:
            return True
        route = self.routes[name]
        for (other, hour), its in self.routes.items():
            if hour == bid["hour"] and its == route:
                both = [it for it in self.curves((other, hour)) if it]
                if any(
                    route_of(it) != its or ("cts" in it and hour not in self.dam) for it in both
                ):
                    return False
        return True

    def curves(self, name):
        return self.bids.get((*name, "DAM")), self.bids.get((*name, "HAM"))

    def price(self, prices, name):
        """A transaction's price, which for a wheel is its sink's less its source's."""
        (kind, where), lbmp = self.routes[name], prices.get(name[1])
        if lbmp is None:
            return None
        return lbmp[where[1]] - lbmp[where[0]] if kind == "wheel" else lbmp[where]

    def positions(self):
        """Return the transactions of each position, by its sort, hour and place."""
        found = defaultdict(list)
        for name, (kind, where) in self.routes.items():
            sort = "virtual" if kind.startswith("virtual") else kind
            found[sort, name[1], where, name[0] if kind in ("import", "wheel") else ""].append(name)
        return found

    def needs(self, *, reserving=False, excusing=False, after=date.min):
        """Return the dollars by market, for the days `after` one."""
        needs = dict.fromkeys(("virtual", "external", "tcc", "icap"), ZERO)
        for (sort, hour, where, _), names in self.positions().items():
            if day_of(hour) > after:
                amount = getattr(self, f"_{sort}")(names, where)
                if reserving and sort == "export":
                    amount += self._reserve(names)
                if excusing and (hidden := self.hidden_mwh(sort, names)):
                    amount -= hidden * max(self.price(self.rt, names[0]), 0)
                market = "virtual" if sort == "virtual" else "external"
                needs[market] += Decimal(amount).quantize(Decimal("0.01"), ROUND_HALF_UP)
        if self.auctions_end >= self.today and self.auctions_end > after:
            needs["tcc"], needs["icap"] = self._auctions()
        return needs

    def shortfall(self, needs, *, with_letter=True):
        collateral = self.cash + (self.letter if with_letter else 0)
        unsecured, rest, short = self.unsecured, sum(needs.values()), ZERO
        if self.for_virtuals is not None:
            given = min(self.for_virtuals, unsecured + collateral)
            short, rest = max(needs["virtual"] - given, 0), rest - needs["virtual"]
            lent = min(given, unsecured)
            unsecured, collateral = unsecured - lent, collateral - (given - lent)
        return short + max(0, rest - unsecured - collateral, needs["tcc"] - collateral)

    def hidden_mwh(self, sort, names):
        """The MWh that have flowed behind DAM MWh that were not theirs: the tariff's exceptions."""
        if sort not in ("export", "wheel") or any(name not in self.flowed for name in names):
            return ZERO
        beyond = sum(max(self.flowed[it] - self.scheduled.get(it, 0), 0) for it in names)
        if sort == "wheel":
            less = total(blocks_of(self.curves(names[0])[0]))
        else:
            less = sum(self.scheduled.get(it, 0) for it in names)
        in_blocks = 0
        for name in names:
            if (ham := self.curves(name)[1]) and "cts" in ham:
                beyond -= max(self.flowed[name] - less, 0)
            elif ham:
                in_blocks += self.flowed[name]
        return max(beyond - max(in_blocks - less, 0), ZERO)

    def _virtual(self, names, _):
        pending, accepted = defaultdict(Decimal), defaultdict(Decimal)
        for name in names:
            if name in self.scheduled:
                accepted[self.routes[name][0]] += self.scheduled[name]
            else:
                pending[self.routes[name][0]] += total(blocks_of(self.curves(name)[0]))
        net = accepted["virtual_load"] - accepted["virtual_supply"]
        bid = max(pending["virtual_load"] * VLG, pending["virtual_supply"] * VSG)
        return bid + max(net * VLG, -net * VSG)

    def _import(self, names, bus):
        [name] = names
        if name not in self.scheduled:
            return total(blocks_of(self.curves(name)[0])) * IPD[bus]
        mwh = self.scheduled[name]
        if name not in self.flowed:
            return mwh * IPD[bus]
        balancing = (mwh - self.flowed[name]) * self.price(self.rt, name)
        return max(balancing - mwh * self.price(self.dam, name), 0)

    def _wheel(self, names, _):
        [name] = names
        (dam, ham), price = self.curves(name), self.price(self.dam, name)
        amount = worst(blocks_of(dam), 0)
        if name in self.scheduled and price is not None:
            amount = max(self.scheduled[name] * price, 0)
        if name in self.flowed:
            return self._completed(name, amount)
        return amount + worst(blocks_of(ham), total(blocks_of(dam)))

    def _export(self, names, bus):
        price, rtc = self.price(self.dam, names[0]), self.price(self.rtc, names[0])
        less = sum(self.scheduled.get(it, 0) for it in names)
        amount, day_ahead, hour_ahead = 0, [], []
        for name in names:
            (dam, ham), own = self.curves(name), 0
            if name in self.scheduled and price is not None:
                own = self.scheduled[name] * max(EPD[bus], price)
            else:
                day_ahead += blocks_of(dam)
            if name in self.flowed:
                amount += self._completed(name, own)
                continue
            amount += own
            hour_ahead += blocks_of(ham)
            if ham and "cts" in ham and rtc is not None:
                amount += cts_amount(ham, rtc, less)
        pending = max(worst(day_ahead, 0), total(day_ahead) * EPD[bus])
        return amount + pending + worst(hour_ahead, less)

    def _reserve(self, names):
        """The most that CTS bids can come to at the DAM price, however the rest is scheduled."""
        price = self.price(self.dam, names[0])
        if price is None or names[0][1] in self.rtc:
            return 0
        least = sum(self.scheduled.get(it, 0) for it in names)
        most = sum(self.scheduled.get(it, total(blocks_of(self.curves(it)[0]))) for it in names)
        bids = [ham for _, ham in map(self.curves, names) if ham and "cts" in ham]
        return max(sum(cts_amount(it, price, less) for it in bids) for less in (least, most))

    def _completed(self, name, day_ahead):
        over, price = self.flowed[name] - self.scheduled.get(name, 0), self.price(self.rt, name)
        return max(day_ahead - max(-over, 0) * price, 0) + max(max(over, 0) * price, 0)

    def _auctions(self):
        sums = defaultdict(Decimal)
        for bid in self.bids.values():
            if "mw" in bid:
                buys = bid["side"] == "purchase"
                each = max(bid["price"], LEAST_PER_MW) if buys else max(-bid["price"], 0)
                sums["tcc_bid"] += bid["mw"] * each
            elif "amount" in bid:
                sums[bid["type"]] += bid["amount"]
        tcc = max(sums["tcc_bid"], sums["tcc_authorization"]) + sums["eta_conversion"]
        return tcc, sums["icap_authorization"]
