"""What a table's cell may say: a number, however it is spelled, or that it has none."""

import math
import re
import unicodedata

_NANS = ("nan", "-nan", "-nan(ind)", "-1.#ind", "1.#qnan")  # As C's printf spells them.
MISSING = frozenset({"", "-", "--", "n/a", "#n/a", "na", "null", "none", *_NANS})
NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:e[+-]?[0-9]+)?")
MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
INFINITY = re.compile(r"[+-]?(inf|infinity|\N{INFINITY}|1\.#inf|1\.#j)")
UNNAMED = frozenset({"", "-", "n/a", "#n/a"})

_SHEET_ERROR = r"#(?:n/a|[a-z/0]+[!?])"
_UNIT = re.compile(r"[(\[].*[)\]]|[kmgµun]?(hz|s|w|m)(/hz)?|db[\w/]{0,5}|sec|deg|%|-|", re.I)
_DAMAGED = re.compile(rf"[-(][0-9]|[0-9.]+-$|-?inf(inity)?$|{_SHEET_ERROR}$")
_COMMENT = re.compile(rf"\s*(?!{_SHEET_ERROR}(?:[,;\s]|$))(#|%|!|//)", re.IGNORECASE)

# Only these are folded: full Unicode normalisation would read 10² as 102.
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\N{MINUS SIGN}\N{EN DASH}\N{EM DASH}\N{HYPHEN}\N{NON-BREAKING HYPHEN}", "-")
    | {chr(ord(sign) + 0xFEE0): sign for sign in "0123456789+-."}  # Full-width forms.
)


def plain(cell: str) -> str:
    """A cell in the spelling that `NUMBER` and `MISSING` know."""
    return (cell if cell.isascii() else cell.translate(_TYPOGRAPHY)).strip().lower()


def is_number(cell: str) -> bool:
    """With a decimal point or comma, but not a comma that only ends it."""
    text = plain(cell)
    return bool(NUMBER.fullmatch(text)) and not text.endswith(",")


def number_in(cell: str) -> float:
    """A first look at a cell: its number, or NaN if it has none."""
    return float(plain(cell).replace(",", ".")) if is_number(cell) else math.nan


def is_value(cell: str) -> bool:
    """A number, a word for a missing one, or what is left of a damaged one."""
    text = plain(cell)
    return bool(text and (text in MISSING or NUMBER.fullmatch(text) or _DAMAGED.match(text)))


def is_word(cell: str) -> bool:
    """Text that starts with a letter, unlike a number, a date or a time."""
    return bool(re.match(r"[\W_]*[^\W\d_]", cell)) and not is_value(cell)


def is_unit(cell: str) -> bool:
    """What a row of units may hold, such as `dBm`, `[s]` or nothing."""
    return bool(_UNIT.fullmatch(cell))


def is_comment(line: str) -> bool:
    """A spreadsheet's errors, such as `#N/A` and `#NUM!`, start with `#` too."""
    return line[:1] in "#%!/ \t" and bool(_COMMENT.match(line))


def without_unit(name: str) -> str:
    """`Time (UTC)` is `Time`."""
    return re.split(r"[(\[]", name, maxsplit=1)[0]


def heading(cell: str) -> str:
    """A column's name without case, spaces or punctuation: `Gain (dB)` is `gain_db`."""
    return "".join(filter(str.isalnum, loose(cell)))


def loose(name: str) -> str:
    """A name without what a typist might vary: case, the letters' width, a final full stop."""
    return unicodedata.normalize("NFKC", name).casefold().rstrip(".")


def label(cell: str) -> str:
    """The name in a cell. A whole number has one spelling: `07`, `7.0` and `7.0e+00` are `7`."""
    text = plain(cell)
    if whole := re.fullmatch(r"([0-9]+)([.,]0*)?", text):
        return whole[1].lstrip("0") or "0"
    if re.fullmatch(r"[0-9]\.[0-9]+e\+0[0-9]", text) and float(text).is_integer():
        return str(int(float(text)))  # As numpy.savetxt writes it.
    return unicodedata.normalize("NFC", cell)
