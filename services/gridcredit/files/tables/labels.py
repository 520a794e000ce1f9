"""The words with which people label a totals row."""

import re
from collections.abc import Collection

TOTAL_WORDS = (
    "(?:sub|grand)?total(?:s|e|es)?|totaux|totaal|sums?|summe|suma|somme|gesamt(?:summe)?"
    "|zwischensumme|averages?|avg|mean|\u03c3|∑|合计|总计|合計|итого"
)
"""A pattern that both Python and polars read."""
MENTIONS_TOTAL = re.compile(rf"(?<![^\W_])(?:{TOTAL_WORDS})(?![^\W_])", re.IGNORECASE)

_WHOLE = re.compile(
    "all|overall|combined|aggregate|everyone|net|nyca|nyiso|iso|nys?|new|york|state(wide)?"
    "|system(wide)?|market|portfolio|summary|tot|ttl"
)
_FILLER = re.compile(
    r"grand|sub|running|weighted|of|for|the|in|above|wide|control|area|rows?|load|peak|mwh?|usd"
    r"|(lse|zone|district|customer|resource|hour|day|month|year)s?|(dai|month|year)ly|\d+"
)
_COMPANY = re.compile(
    r"\b(l\.?l\.?c|l\.?l?p|inc|corp(oration)?|co(mpany)?|ltd|plc|gmbh|s\.?[ae])\b"
)


def words_of(text: str) -> list[str]:
    """Return the words of a cell, in lower case."""
    return re.findall(r"[^\W_]+", text.casefold())


def is_company(text: str) -> bool:
    """Tell a name such as `Total Energy LLC`."""
    return bool(_COMPANY.search(text.casefold()))


def says_total(text: str, titles: Collection[str] = ()) -> bool:
    """Tell a label that is no name, such as `Grand total (MW)`. `titles` are the header's words."""
    rest = words_of(MENTIONS_TOTAL.sub(" ", text))
    return bool(MENTIONS_TOTAL.search(text)) and all(_is_plain(word, titles) for word in rest)


def says_all(text: str, titles: Collection[str] = ()) -> bool:
    """Tell a label that may stand for all the rows, such as `All districts` or `Statewide`."""
    words = words_of(text)
    return any(map(_WHOLE.fullmatch, words)) and all(_is_plain(word, titles) for word in words)


def _is_plain(word: str, titles: Collection[str]) -> bool:
    known = _WHOLE.fullmatch(word) or _FILLER.fullmatch(word)
    return bool(known) or word in titles or word.removesuffix("s") in titles
