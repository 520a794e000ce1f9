"""The released names of `watch` and of the table reader still do their work."""

from datetime import UTC, date, datetime, timedelta

from gridcredit.watch.caller import of_calls
from gridcredit.watch.conditions import Conditions
from gridcredit.watch.flux import Flux
from gridcredit.watch.forecast import Forecast
from gridcredit.watch.incidents import Held, of_held
from gridcredit.watch.scanner import Scanner
from gridcredit.watch.signals import Signals
from gridcredit.watch.speaker import Speaker
from gridcredit.watch.standing import Standing

from gridcredit.files.events.sheets import table_entries
from gridcredit.watch.policy import Policy
from tests.support.events import Story, needing, support

NOW = datetime(2024, 8, 30, tzinfo=UTC)
POLICY = Policy(grace=timedelta(0))


def test_a_shortfall_is_alerted_and_called_by_the_old_names():
    ledger = Story(support(0, 1000), needing(21_000)).ledger
    totals, book = ledger.totals()["ACME"], ledger.books["ACME"]
    rules = ledger.market.rules.on(date(2024, 8, 30))
    speaker = Speaker("ACME", Standing(), totals, rules.amounts_owed, POLICY, "credit", NOW)

    conditions = Conditions(ledger, Scanner(ledger, POLICY.feed_slack))
    alerts = conditions.alerts(speaker=speaker, book=book, totals=totals, everyone=Signals())
    assert [alert.kind for alert in alerts] == ["utilisation", "shortfall"]

    flux = Flux(ledger, POLICY.posting_wait)
    [call] = of_calls(speaker, ledger, book, totals, rules, flux=flux, in_doubt=False)
    assert call.amount == "20000.00"

    [held] = of_held(speaker=speaker, held=[Held("bid", "b1", "it is absurd")])
    assert (held.kind, held.event) == ("held_event", "b1")

    speaker.standing.note(speaker.alert("short_ahead", 1, "It will be short."))
    forecast = Forecast(ledger, POLICY)
    forecast.refresh(NOW)
    assert [alert.state for alert in forecast.alerts(speaker=speaker)] == ["cleared"]


def test_a_table_is_read_from_its_bytes():
    table = b"type,customer,unsecured,collateral\ncredit_support,ACME,5,7\n"
    [(_, line, event, _)] = table_entries(table, "support.csv", NOW, None)
    assert (line, event.customer, event.collateral, event.time) == (2, "ACME", 7, NOW)
