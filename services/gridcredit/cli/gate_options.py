"""The options of the gate, and how a command prints its answer."""

import json
import shlex
from collections.abc import Callable
from typing import Any, TypeVar

import click

from gridcredit.events.outputs import BidDecision
from gridcredit.whatif.as_text import decision_text

REJECTED = 3
UNDECIDED = 4
_Command = TypeVar("_Command", bound=Callable[..., Any])

pool_option = click.option(
    "--pool-seconds",
    type=click.FloatRange(0, 86400),
    default=0,
    help="Pool each customer's batches of bids over this interval, and pass or fail them together.",
)


def wait_option(seconds: float) -> Callable[[_Command], _Command]:
    """Return `--wait`, with its default."""
    kind, text = click.FloatRange(0, 86400), "Seconds to wait for the decision."
    return click.option("--wait", type=kind, default=seconds, show_default=True, help=text)


def finish_with(decision: BidDecision | None, customer: str, batch: str, *, as_json: bool) -> None:
    """Print a decision, and exit with 0 only if it is an acceptance."""
    if decision is None:
        if as_json:
            click.echo(json.dumps({"customer": customer, "batch": batch, "decision": "pending"}))
        ask = shlex.join(["gridcredit", "decision", customer, batch])
        click.echo(f"There is no decision yet. Ask again with: {ask}", err=True)
        raise SystemExit(UNDECIDED)
    click.echo(decision.model_dump_json(indent=1) if as_json else decision_text(decision).rstrip())
    if not decision.accepted:
        raise SystemExit(REJECTED)
