"""The old names of the ledger and the store."""

_STORE = {
    "connecting": "address checkup client cluster connection pools",
    "layout": "keys records",
    "logs": "snapshot",
    "queries": "aside board decisions ledgers past retracting statements status streams",
}

MODULES = {
    "ledger.cell": "ledger._quote",
    "ledger.folding": "ledger._compaction",
    "store.folds": "store.logs._compacted",
    "store.head": "store.logs._index",
    "store.loading": "store.logs._claimed",
    **{
        f"store.{name}": f"store.{folder}._{name}"
        for folder, names in _STORE.items()
        for name in names.split()
    },
}


def _now_in(module: str, names: str) -> dict[str, str]:
    return {name: f"{module}:{name}" for name in names.split()}


NAMES = {
    "bus": {"Place": "TopicPartition"},
    "ledger._compaction": {"fold": "compact"},
    "ledger._quote": {"Cell": "HourLocationQuote"},
    "ledger.ageing": {"aged": "old_events(ledger, events, basis)"},
    "ledger.position": {"Source": "SourceEvent"},
    "ledger.settlements": {"NetOwed.fold": "compact"},
    "ledger.transaction": {"Record": "TransactionFacts"},
    "store.layout._keys": {"Keys.fold": "compacted"},
    "store.logs._compacted": {
        "Fold": "CompactedLog",
        "FoldHead": "CompactionHead",
        "read_fold": "read_compacted",
        "read_made": "read_compaction_commits",
        "write_fold": "write_compacted(batch, owner, fold)",
    },
    "store.logs._index": _now_in("store.layout._records", "instant"),
    "store.logs._snapshot": {
        **_now_in("store.logs._index", "progress_of read_together rule_texts_of standings_of"),
        **_now_in("store.logs._reader", "events_in read_logs restore"),
    },
    "store.writer": _now_in("store.layout._batch", "Argument"),
}
