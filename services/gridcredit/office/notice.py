"""The notice of a collateral call, in plain words, for its customer."""

from collections.abc import Iterator
from datetime import date, datetime
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from pydantic import BaseModel, Field

from gridcredit.events._rule_set import RuleSet, is_opening
from gridcredit.events.figures import cents_of
from gridcredit.events.outputs import CollateralCall
from gridcredit.explain.parts import PARTS, SUPPORT, figures
from gridcredit.files.terminal import columns, printable
from gridcredit.ledger import Totals
from gridcredit.ledger.book import Book
from gridcredit.ledger.holdings import holdings
from gridcredit.office.customers import profile_of
from gridcredit.office.plan import written
from gridcredit.store.layout._records import instant
from gridcredit.store.queries._streams import Sample
from gridcredit.tariff.calendar import NEW_YORK, local_day
from gridcredit.tariff.money import dollars

_USUAL_WAYS = (
    "Wire cash, or deliver a letter of credit or a surety bond, by the instructions that the "
    "credit desk has given you."
)


class Section(BaseModel):
    """Paragraphs, and then a table whose first row is its header."""

    heading: str
    paragraphs: list[str]
    rows: list[list[str]] = []


class CallNotice(BaseModel):
    """The notice of one revision. All of it is plain text."""

    call: str
    revision: int
    customer: str
    to: list[str] = Field(description="The contacts' addresses: the only ones that it can go to.")
    title: str
    head: list[str]
    sections: list[Section]

    def paragraphs(self) -> list[str]:
        """Return the text in blocks, each of which may have several lines."""
        blocks = [self.head]
        for section in self.sections:
            blocks += [section.heading.upper()], *(it.splitlines() for it in section.paragraphs)
            blocks += [columns(section.rows)] if section.rows else []
        return [printable(lines).rstrip("\n") for lines in blocks]

    def as_text(self) -> str:
        return printable([self.title, ""]) + "\n\n".join(self.paragraphs()) + "\n"

    def as_html(self) -> str:
        """Return one page to print, which needs no other file. Every text in it is escaped."""
        return _template().render(notice=self)


def notice_of(
    call: CollateralCall, book: Book, covered: Sample | None, how_to_pay: str | None
) -> CallNotice:
    """`covered` has the customer's last figures with no shortfall before the call."""
    profile, totals = profile_of(book), Totals.from_json(call.breakdown.model_dump())
    name = profile.legal_name or call.customer
    if call.status == "cured":
        title = f"Collateral call {call.id} is closed"
        met = "Your credit support covers your requirement. Nothing more is due under this call."
        sections = [Section(heading="What this means", paragraphs=[met])]
    else:
        title = f"Collateral call: {_money(call.amount)} due {_day(call.due)}"
        quoting = (
            f"Quote {call.id}, and say that the money is collateral. A payment of an invoice "
            "meets this call only as far as it lowers your requirement."
        )
        causes = [*_causes(call, totals, book), *_new_rules(call, book, covered), *_doubts(totals)]
        sections = [
            Section(heading="What is due", paragraphs=list(_terms(call))),
            Section(heading="Why", paragraphs=causes, rows=_rows(totals, covered)),
            Section(heading="How to pay", paragraphs=[how_to_pay or _USUAL_WAYS, quoting]),
        ]
    return CallNotice(
        call=call.id,
        revision=call.revision,
        customer=call.customer,
        to=list(dict.fromkeys(each.email for each in profile.contacts)),
        title=title,
        head=[
            f"To: {name}" if name == call.customer else f"To: {name} ({call.customer})",
            f"Call {call.id}, revision {call.revision}, first issued {_moment(call.issued)}",
        ],
        sections=sections,
    )


def _terms(call: CollateralCall) -> Iterator[str]:
    amount, due = _money(call.amount), _day(call.due)
    if call.status == "overdue":
        yield f"Please post {amount} at once. It was due by the end of {due}, and is overdue."
    else:
        yield f"Please post {amount} by the end of {due}, New York time."
    if cents_of(call.secured_amount):
        yield (
            f"{_money(call.secured_amount)} of it must be cash, a letter of credit or a surety "
            "bond: unsecured credit cannot cover that part."
        )
    if call.amended_at and call.previous_amount not in (None, call.amount):
        yield f"This replaces the earlier amount of {_money(call.previous_amount or '')}."
    if call.original_due:
        yield f"The due date has been extended from {_day(call.original_due)}."
    if call.disputed_amount:
        yield (
            f"We have recorded that you dispute {_money(call.disputed_amount)}. The whole amount "
            "stays due while we look into it."
        )


def _causes(call: CollateralCall, totals: Totals, book: Book) -> Iterator[str]:
    stated = call.amended_at or call.issued
    yield (
        f"On {_moment(stated)}, your credit requirement was {dollars(totals.requirement)}, and "
        f"your credit support was {dollars(totals.unsecured + totals.collateral)}."
    )
    if totals.secured_requirement > totals.collateral:
        yield (
            f"Only collateral can cover {dollars(totals.secured_requirement)} of the requirement, "
            f"and we held {dollars(totals.collateral)}."
        )
    for market, cents in totals.market_shortfalls.items():
        title = PARTS[market].title if market in PARTS else "the other markets"
        yield f"The support that you have allocated to {title} was {dollars(cents)} short."
    for held in holdings(call.customer, book.inputs):
        terms = held.instrument
        if terms and held.amount and (terms.expires or date.max) < local_day(stated):
            yield (
                f"Your {terms.kind.replace('_', ' ')} {held.name} for {written(held.amount)} "
                f"expired on {_day(terms.expires or date.max)}, and no longer counts."
            )


def _new_rules(call: CollateralCall, book: Book, covered: Sample | None) -> Iterator[str]:
    """Name the changes of rules between the customer's last cover and the call's figures."""
    if covered is None:
        return
    since, stated = instant(covered.recorded), call.amended_at or call.issued
    sets = (each for each in book.inputs.market.all(RuleSet).values() if not is_opening(each))
    for time in sorted(each.time for each in sets if since <= each.time <= stated):
        yield f"The credit rules were changed on {_moment(time)}, and these figures follow them."
    for day, name in book.inputs.rules.dated_names:
        if local_day(since) < day <= local_day(stated):
            yield f"New credit rules took effect on {_day(day)}: {name}."


def _doubts(totals: Totals) -> Iterator[str]:
    if totals.unpriced or totals.incomplete or totals.overdue:
        yield "Some prices or schedules had not reached us, so the amount may change."


def _rows(totals: Totals, covered: Sample | None) -> list[list[str]]:
    """List each part of the requirement and of the support, and how it has moved."""
    now, then = figures(totals), dict[str, int]()
    if covered:
        point = covered.point
        then = {"unsecured": point.unsecured, "collateral": point.collateral, **point.components}
        then["bidding"] = point.bidding_requirement

    def row(title: str, *parts: str) -> list[str]:
        cents = sum(now.get(part, 0) for part in parts)
        if not covered:
            return [title, dollars(cents)]
        change = cents - sum(then.get(part, 0) for part in parts)
        sign = "+" if change > 0 else ""
        return [title, dollars(cents), sign + dollars(change) if change else "none"]

    needs = [part for part in now if part not in SUPPORT and (now[part] or then.get(part))]
    since = [f"Change since {_moment(instant(covered.recorded))}"] if covered else []
    return [
        ["Part", "Amount", *since],
        *(row(PARTS[part].title if part in PARTS else part, part) for part in needs),
        row("Total requirement", *needs),
        *(row(title, part) for part, (_, title) in SUPPORT.items()),
    ]


def _money(amount: str) -> str:
    return dollars(cents_of(amount))


def _day(day: date) -> str:
    return f"{day:%A, %B} {day.day}, {day.year}"


def _moment(time: datetime) -> str:
    local = time.astimezone(NEW_YORK)
    return f"{local:%b} {local.day}, {local:%Y at %H:%M %Z}"


@cache
def _template() -> Template:
    loader = PackageLoader("gridcredit.office")
    templates = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
    return templates.get_template("notice.html")
