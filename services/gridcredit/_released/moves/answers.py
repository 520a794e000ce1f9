"""The old names of the answers of the API and the library."""

MODULES: dict[str, str] = {
    "desk.models.explanations": "_released.explanation_models",
    "desk.models.whatif": "_released.whatif_models",
}

_TO_JSON = "_released.answers:to_json"


def _adapted(*names: str) -> dict[str, str]:
    return {name: f"_released.answers:{name}" for name in names}


NAMES: dict[str, dict[str, str]] = {
    "desk.models": _adapted("Gap"),
    "desk.models.figures": _adapted("Part"),
    "desk.models.mistakes": {"Held": "UncountedMessages"},
    "desk.models.office": {"Notice": "LatestCallNotice"},
    "desk.models.uploads": {"Step": "NextStep"},
    "desk.routes.audit": _adapted("Statement"),
    "desk.routes.outlook": _adapted("Outlooks"),
    "desk.routes.reconcile": _adapted("Reconciled"),
    "explain.change": {
        "Effect": "EventEffect",
        "EventEffect.to_json": _TO_JSON,
        "Cause.to_json": _TO_JSON,
    },
    "explain.position": {
        "ExplainedPosition.to_json": _TO_JSON,
        "unrounded": "events._answers:unrounded",
        **_adapted("source_json"),
    },
    "explain.statement": {"Sum.to_json": _TO_JSON, "Breakdown.to_json": _TO_JSON},
    "library.looking_ahead": _adapted("OutlooksJson"),
    "library.reconciling": _adapted(
        "CauseJson", "DifferenceJson", "UnstatedJson", "ReconciliationJson"
    ),
    "whatif.projection": _adapted("DayJson", "OutlookJson"),
}
"""Where released modules and names now live. `_moves.py` says how to read the tables."""
