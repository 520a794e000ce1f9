"""`desk.models.explanations`, made from the declarations in `explain`."""

from gridcredit._released.answers import Gap, list_of, released
from gridcredit.desk.models import Answer
from gridcredit.explain import change, position, statement
from gridcredit.ledger import position as ledger_position
from gridcredit.tariff import working

Source = released("Source", ledger_position.SourceEvent)
Step = released("Step", working.Step)
Position = released(
    "Position",
    position.ExplainedPosition,
    day=str | None,
    steps=list_of(Step),
    gaps=list_of(Gap),
    notes=(list[str], []),
    events=list_of(Source),
)
Other = released("Other", statement.Sum)
Breakdown = released(
    "Breakdown", statement.Breakdown, positions=list_of(Position), others=list_of(Other)
)
Explanation = released(
    "Explanation",
    statement.Explanation,
    Answer,
    projected_from=(str | None, None),
    requirement=list_of(Breakdown),
    support=list_of(Breakdown),
)
Effect = released("Effect", change.EventEffect, event=Source, remark=(str, ""))
Cause = released("Cause", change.Cause, effects=list_of(Effect))
Change = released("Change", change.Change, Answer, causes=list_of(Cause))
