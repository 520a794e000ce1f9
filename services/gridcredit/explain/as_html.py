"""An explanation as one HTML page, which needs no other file and runs no script."""

from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from gridcredit.events._answers import unrounded
from gridcredit.explain import wording
from gridcredit.explain.change import Change
from gridcredit.explain.parts import PARTS, SUPPORT
from gridcredit.explain.statement import Explanation


def as_html(subject: Explanation | Change) -> str:
    """Return the page. Every name in it is escaped."""
    name = "statement.html" if isinstance(subject, Explanation) else "change.html"
    return _templates().get_template(name).render(subject=subject)


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("gridcredit.explain"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.globals.update(wording=wording, PARTS=PARTS, SUPPORT=SUPPORT)
    filters = wording.dollars, wording.signed, wording.when, wording.some, unrounded
    templates.filters.update({each.__name__: each for each in filters})
    return templates
