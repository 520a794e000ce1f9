"""Work out a displayed formula from its text alone, as its reader would.

A number that was cut short with `...` stands for a range, so a result is a range too. Without such
a number, and without a root, the range is one exact value. Any word that is not listed is an error.
"""

import ast
import math
import operator
import re
from decimal import Context, Decimal
from fractions import Fraction

_NUMBER = r"\d+(?:,\d{3})*(?:\.\d+)?(?:\.\.\.)?"
_DATE = r"\d{4}-\d\d(?:-\d\d)?"
_GROUP = r"(?:IPD|EPD|VSG|VLG)-\d+"
_REMARKS = re.compile(
    rf"{_GROUP}| in {_DATE}(?: to {_DATE})?|, good through {_DATE}| of \d+ months left"
    rf"| of initial settlements in \d+ months|, the last value to move it by {_NUMBER}% or more"
)
"""Labels that have figures in them."""
_LABELS = (
    "at every bid price|bid price|sink less source|net supply|payment obligation|a day|a month|"
    "a MW|as stated|as requested|by the rule set|in all|of rents|Zone J|Zone K|Summer|Month|"
    "MWh|MW|DAM|RTC|RT|EPL|AEP|MRO|NAP|RD|ICPM|ZCP|RQT|UBRP|MCP|accepted|average|bid|billed|cap|"
    "days|deficiency|hours|load|maximum|paid|projected|requested|scheduled|settled|spread|stated|"
    "returned|supply|unbilled|undelivered"
)
_CUT = Fraction(1, 10**6)
_PRECISE, _SLACK = Context(prec=50), Fraction(1, 10**40)
_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}


def gives(formula, amount):
    """Tell whether a formula comes to `amount`, which is a number or the text of one."""
    low, high = evaluate(formula)
    least, most = evaluate(amount) if isinstance(amount, str) else [Fraction(amount)] * 2
    return low <= most and least <= high


def evaluate(formula):
    """Return the least and the most that a formula can come to."""
    text = re.sub(rf"{_GROUP} unknown", "0", formula)  # A missing rate adds nothing.
    text = re.sub(rf"\b(?:{_LABELS})\b", "", _REMARKS.sub("", text))
    text = re.sub(r"(.*), rounded down to the cent", r"down(\1)", text)
    text = re.sub(r"\|([^|]*)\|", r"abs(\1)", text)
    text = re.sub(rf"{_NUMBER}%?", lambda number: f"({number[0]!r})", text)
    text = text.replace("−", "-").replace("×", "*").replace("√exp", "root_exp")
    try:
        return _range(ast.parse(text.strip(), mode="eval").body)
    except (SyntaxError, KeyError):
        raise ValueError(f"cannot be worked out: {formula}") from None


def _range(node):
    match node:
        case ast.Constant(str(text)):
            value, doubt = Fraction(text.replace(",", "").rstrip(".%")), _CUT * ("..." in text)
            scale = 100 if text.endswith("%") else 1
            return (value - doubt) / scale, (value + doubt) / scale
        case ast.Name("e"):
            return _rising(_PRECISE.exp, (Fraction(1), Fraction(1)))
        case ast.UnaryOp(ast.USub(), operand):
            low, high = _range(operand)
            return -high, -low
        case ast.BinOp(left, sign, right):
            lefts, rights = _range(left), _range(right)
            ends = [_OPERATORS[type(sign)](a, b) for a in lefts for b in rights]
            return min(ends), max(ends)
        case ast.Call(ast.Name(name), arguments):
            return _FUNCTIONS[name](*map(_range, arguments))
    raise SyntaxError


def _rising(function, ends):
    low, high = (
        Fraction(function(_PRECISE.divide(Decimal(end.numerator), end.denominator))) for end in ends
    )
    return low - abs(low) * _SLACK, high + abs(high) * _SLACK


_FUNCTIONS = {
    "max": lambda *ranges: tuple(map(max, zip(*ranges, strict=True))),
    "min": lambda *ranges: tuple(map(min, zip(*ranges, strict=True))),
    "abs": lambda ends: (max(ends[0], -ends[1], 0), max(map(abs, ends))),
    "down": lambda ends: tuple(Fraction(math.floor(end * 100), 100) for end in ends),
    "ln": lambda ends: _rising(_PRECISE.ln, ends),
    "root_exp": lambda ends: _rising(lambda power: _PRECISE.sqrt(_PRECISE.exp(power)), ends),
}
