"""What an operator can choose about a monitor."""

from dataclasses import dataclass, field

from gridcredit.files.rulebook import load_rules
from gridcredit.tariff.rules import RuleBook
from gridcredit.watch.policy import Policy


@dataclass(frozen=True)
class MonitorOptions:
    """All monitors of one installation should have the same."""

    rules: RuleBook = field(default_factory=load_rules)
    """What holds while the log has no `rule_set`. A start publishes any rule files in them."""
    policy: Policy = field(default_factory=Policy)
    history_days: int = 35
    """For how many days after it is closed a settled day's events stay in Redis."""
    session_seconds: float = 8.0
    """For how long a silent monitor keeps its partitions."""
    sends_clock: bool = True
    """Whether to put today's date on the market topic."""
    metric_customers: int = 1000
    """The most customers that get series of their own from one monitor."""
    announces: bool = True
    """Whether to publish requirements, alerts and calls. A rebuild does not."""
    pool_seconds: float = 0
    """The interval over which each customer's batches of bids are pooled. With 0 none waits."""
