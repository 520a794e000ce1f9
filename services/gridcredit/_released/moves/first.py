"""The names of the first release."""

_PRICE_READERS = (
    "amounts ancillary archive batches cells clock hours layout markets origins overlaps places "
    "reader sheets sources stamps wording"
)

MODULES = {
    "collector": "runtime.collector",
    "embedded": "runtime.embedded",
    "faust_app": "runtime.faust_app",
    "probes": "runtime.probes",
    "supervisor": "runtime.supervisor",
    "notifier.mail": "runtime.mail",
    "eventfiles": "files.events",
    "respell": "files.respell",
    "rulebook": "files.rulebook",
    "safe_csv": "files.safe_csv",
    "spelling": "files.spelling",
    "tables": "files.tables",
    "terminal": "files.terminal",
    "text": "files.text",
    "zips": "files.zips",
    "history.activations": "files.activations",
    "history.prices": "files.prices.frame",
    **{f"history.{name}": f"files.prices.{name}" for name in _PRICE_READERS.split()},
}

NAMES = {
    "cli.books": {
        name: f"_released.books:{name}" for name in ("Books", "from_files", "replay_of", "books_of")
    },
    "files.events.cells": {"ALIASES": "files.events.forms:ALIASES"},
    "ledger.charge": {"Known": "ChargeInputs", "ChargePosition.known": "inputs"},
    "ledger.trades": {"Unbid": "AwaitingBid"},
    "ledger.settlements": {"Owed": "NetOwed"},
    "ledger.position": {"Stale": "StalePositions"},
    "notifier.feed": {"Brought": "AgentMessage"},
    "explain.position": {"Worked": "ExplainedPosition"},
    "_released.store": {"Head": "CustomerHead"},
    "whatif.sandbox": {"Moved": "TouchedPosition"},
    "whatif.stressed": {"Exposed": "ExposedPosition", "Unstressed": "UnstressedPosition"},
    "explain.history": {"Forgotten": "HistoryDeleted"},
    "whatif.losses": {"Lacking": "CannotStress"},
    "whatif.scenarios": {"Outlook": "HourSpread"},
    "tariff.inputs": {
        "Transaction.dam": "dam_curve",
        "Transaction.ham": "ham_curve",
        "Transaction.cts": "cts_mw",
        "Transaction.scheduled": "scheduled_mwh",
        "Transaction.actual": "actual_mwh",
    },
    "tariff.imports": {"import_requirement": "import_credit_requirement(t, bus, exempt, work)"},
    "tariff.wheels": {"wheel_requirement": "wheels_through_requirement(t, source, sink, work)"},
    "tariff.curves": {
        "worst": "maximum_payment(blocks, less)",
        "show_worst": "show_payment(most, less)",
    },
    "tariff.flowed": {
        "has_flowed": "is_hour_complete(t, dam, rt, work)",
        "await_facts": "note_missing_facts(t, dam, rt, work)",
        "stage_4": "completed_hour_requirement(t, stage_2, rt, section, work)",
    },
    "tariff.tcc_terms": {"Cleared": "ClearingPrice"},
    "tariff.tcc_stages": {"Final": "FinalRound"},
    "capacity.least_cost": {"Tested": "ReliabilityCase", "Chosen": "ChosenLevel"},
    "capacity.special_case": {"Qualified": "QualifiedCapacity"},
    "capacity.requirements": {"Rated": "ResourceRatings"},
    "capacity.shares": {"Required": "MinimumUcap"},
    "capacity.control_area": {"Supplied": "MonthSupplied", "Actual": "AreaHour"},
    "capacity.deficiency": {"Certified": "CertifiedUcap"},
    "capacity.triggering": {"InForce": "RequirementInForce"},
    "capacity.elections": {"Modelled": "ModelledElection"},
    "ledger.book": {"Book.known": "inputs"},
    "monitor.output._outbox": {"Outbox.strange": "sent_by_others"},
}
