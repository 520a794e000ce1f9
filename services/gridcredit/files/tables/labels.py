"""The words with which people label a totals row."""

import re
from collections.abc import Collection
from functools import lru_cache

TOTAL_WORDS = (
    "(?:sub|grand)?total(?:s|e|es)?|totaux|totaal|sums?|summe|suma|somme|gesamt(?:summe)?"
    "|zwischensumme|averages?|avg|mean|\u03c3|∑|合计|总计|合計|итого"
    "|totalt|(?:eind|sub)totaal|insgesamt|gesamtergebnis|yhteensä|razem|celkem|toplam|összesen"
    "|σύνολο|小计|小計|總計|総計|합계|всего"
)
"""A pattern that both Python and polars read."""
MENTIONS_TOTAL = re.compile(rf"(?<![^\W_])(?:{TOTAL_WORDS})(?![^\W_])", re.IGNORECASE)

_WHOLE = re.compile(
    "all|overall|combined|aggregate|everyone|net|nyca|nyiso|iso|nys?|new|york|state(wide)?"
    "|system(wide)?|market|portfolio|summary|tot|ttl|whole|entire|cumulative"
    "|alle|tous|toutes|ensemble|tod[oa]s|tutti|summa|soma"
)
_NO_NAME = ("all", "overall", "combined", "everyone", "statewide", "systemwide", "cumulative")
_MENTIONS_WHOLE = re.compile(rf"(?<![^\W_])(?:{_WHOLE.pattern})(?![^\W_])", re.IGNORECASE)
_FILLER = re.compile(
    r"grand|sub|running|weighted|of|for|the|in|above|wide|control|area|rows?|load|peak|mwh?|usd"
    r"|(lse|td|zone|district|customer|resource|hour|day|month|year)s?|(dai|month|year)ly|\d+"
)
_COMPANY = re.compile(
    r"\b(l\.?l\.?c|l\.?l?p|inc|corp(oration)?|co(mpany)?|ltd|plc|gmbh|s\.?[ae])\b"
)


def words_of(text: str) -> list[str]:
    """Return the words of a cell, in lower case."""
    return re.findall(r"[^\W_]+", text.casefold())


@lru_cache(maxsize=1 << 16)
def may_label_total(text: str) -> bool:
    """Tell a cell that has a word for a total or for a whole."""
    return bool(MENTIONS_TOTAL.search(text) or _MENTIONS_WHOLE.search(text))


def says_nothing(text: str) -> bool:
    """Tell an empty cell, and one that only has a mark such as `-` or `n/a`."""
    is_marked = any(map(str.isalnum, text)) or MENTIONS_TOTAL.search(text)
    return not is_marked or text.casefold() == "n/a"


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


def is_no_name(text: str) -> bool:
    """Of the labels that may stand for all, tell `All` and `Statewide` from `Market` and `NYCA`."""
    return any(word in _NO_NAME for word in words_of(text))


def _is_plain(word: str, titles: Collection[str]) -> bool:
    known = _WHOLE.fullmatch(word) or _FILLER.fullmatch(word)
    return bool(known) or word in titles or word.removesuffix("s") in titles
