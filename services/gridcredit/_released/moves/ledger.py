"""The old names of the ledger and the store."""

_STORE = {
    "connecting": "address checkup client cluster connection pools",
    "layout": "keys records",
    "logs": "snapshot",
    "queries": "aside board decisions ledgers past statements status streams",
}

MODULES = {
    "ledger.bulk": "_released.bulk",
    "ledger.cell": "ledger._quote",
    "ledger.folding": "ledger._compaction",
    "store.folds": "store.logs._compacted",
    "store.head": "_released.store",
    "store.loading": "store.logs._claimed",
    "store.retracting": "office._retraction_trial",
    "store.trades": "_released.bulk",
    **{
        f"store.{name}": f"store.{folder}._{name}"
        for folder, names in _STORE.items()
        for name in names.split()
    },
}


def _now_in(module: str, names: str) -> dict[str, str]:
    return {name: f"{module}:{name}" for name in names.split()}


NAMES = {
    "_released.store": _now_in("store.layout._records", "instant"),
    "bus": {"Place": "TopicPartition"},
    "ledger._compaction": {"fold": "compact"},
    "ledger._quote": {
        "Cell": "HourLocationQuote",
        "HourLocationQuote.record": "_released.ledger:record_price",
    },
    "ledger.ageing": {"aged": "old_events(ledger, events, basis)"},
    "ledger.book": {
        "Book.record": "_released.ledger:record",
        **_now_in("_released.ledger", "TRANSACTION_EVENTS"),
    },
    "ledger.contest": _now_in("_released.ledger", "contest"),
    "ledger.day": {"Day.note_changed": "_released.ledger:note_changed"},
    "ledger.facts": {"FactTable.record": "_released.ledger:record_in_table"},
    "ledger.market": {"Market.record": "_released.ledger:record"},
    "ledger.position": {"Source": "SourceEvent", **_now_in("_released.ledger", "Taken")},
    "ledger.prices": {"HourPrices.record": "_released.ledger:record"},
    "ledger.settlements": {
        "NetOwed.fold": "compact",
        "NetOwed.record_payment": "_released.ledger:record_payment",
        "NetOwed.record_settlement": "_released.ledger:record_settlement",
    },
    "ledger.transaction": {
        "Record": "TransactionFacts",
        "TransactionFacts.record_bid": "_released.ledger:record",
        "TransactionFacts.record_dam_schedule": "_released.ledger:record",
        "TransactionFacts.record_fact": "_released.bulk:record_fact",
        "TransactionFacts.record_rt_schedule": "_released.ledger:record",
        "TransactionFacts.record_withdrawal": "_released.ledger:record",
    },
    "store.layout._keys": {"Keys.fold": "compacted"},
    "store.logs._compacted": {
        "Fold": "CompactedLog",
        "FoldHead": "CompactionHead",
        "read_fold": "read_compacted",
        "read_made": "read_compaction_commits",
        "write_fold": "write_compacted(batch, owner, fold)",
    },
    "store.logs._snapshot": {
        **_now_in("_released.store", "read_together"),
        **_now_in("store.layout._records", "progress_of rule_texts_of standings_of"),
        **_now_in("store.logs._reader", "events_in read_logs restore"),
    },
    "store.writer": _now_in("store.layout._batch", "Argument"),
}
