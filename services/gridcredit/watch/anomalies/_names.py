"""Which customers' names are so alike that one is probably a misspelling of the other."""

import re
from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from unicodedata import combining, normalize

_LEGAL_FORMS = {"co", "corp", "corporation", "inc", "llc", "llp", "lp", "ltd"}
_SHORTEST_MISTYPED = 4
_NUMERAL = re.compile(r"\d+|[a-z]|[ivx]+")
_PLAIN_LETTERS = str.maketrans(
    {"ø": "o", "ł": "l", "đ": "d", "ħ": "h", "\u0131": "i", "æ": "ae", "œ": "oe"}
)
"""Unicode does not take these apart."""


@lru_cache(maxsize=1 << 14)
def folded(name: str) -> str:
    """Return a name without its letter case, its accents and any extra spaces."""
    plain = "".join(each for each in normalize("NFKD", name).casefold() if not combining(each))
    return " ".join(plain.translate(_PLAIN_LETTERS).split())


class NameIndex:
    """Names are alike but for letter case, accents, punctuation, a legal form or one letter.

    A number or a lone letter sets them apart, as in `Fund 1` and `Fund 2`.
    """

    def __init__(self, names: Iterable[str] = ()) -> None:
        self._by_key: dict[tuple[str, str], list[str]] = defaultdict(list)
        for name in names:
            self.add(name)

    def add(self, name: str) -> None:
        for key in _keys(name):
            self._by_key[key].append(name)

    def like(self, name: str) -> list[str]:
        """Return the other names that are like one, the closest first."""
        found = (other for key in _keys(name) for other in self._by_key.get(key, ()))
        return [other for other in dict.fromkeys(found) if other != name]


@lru_cache(maxsize=1 << 11)
def _keys(name: str) -> tuple[tuple[str, str], ...]:
    """Two names that differ by a letter become equal if each may drop one."""
    plain = folded(name)
    words = re.findall(r"\d+|[^\W\d_]+", plain.replace(".", "")) or [plain]
    if len(words) > 1 and words[-1] in _LEGAL_FORMS:
        words.pop()
    numerals = " ".join(word for word in words[1:] if _NUMERAL.fullmatch(word))
    letters = "".join(words)
    keys = [("", letters)]
    if sum(map(str.isalpha, letters)) >= _SHORTEST_MISTYPED:
        dropped = (letters[:n] + letters[n + 1 :] for n, it in enumerate(letters) if it.isalpha())
        keys += ((numerals, each) for each in (letters, *dropped))
    return tuple(dict.fromkeys(keys))
