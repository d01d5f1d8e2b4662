"""What a table's cell may hold: a number in any spelling, a missing value, a name or a unit."""

import math
import re
import unicodedata

_NANS = ("nan", "-nan", "-nan(ind)", "-1.#ind", "1.#qnan")  # As C's printf spells them.
MISSING_NUMBERS = frozenset({"", "-", "--", "n/a", "#n/a", "na", "null", "none", *_NANS})
MISSING_NAMES = frozenset({"", "-", "n/a", "#n/a"})
NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:e[+-]?[0-9]+)?")
MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
INFINITY = re.compile(r"[+-]?(inf|infinity|\N{INFINITY}|1\.#inf|1\.#j)")

_SPREADSHEET_ERROR = r"#(?:n/a|[a-z/0]+[!?])"
_UNIT = re.compile(
    r"[(\[].*[)\]]|[kmgµun]?(hz|s|w|m)(/hz)?|db[\w/]{0,5}|sec|min|frames?|cm|ft|px|deg|%|-|", re.I
)
_DAMAGED_NUMBER = re.compile(rf"[-(][0-9]|[0-9.]+-$|-?inf(inity)?$|{_SPREADSHEET_ERROR}$")
_COMMENT = re.compile(rf"\s*(?!{_SPREADSHEET_ERROR}(?:[,;\s]|$))(#|%|!|//|```)", re.IGNORECASE)

# Only these characters are replaced, since full Unicode normalisation would read 10² as 102.
_DASHES = "\N{MINUS SIGN}\N{EN DASH}\N{EM DASH}\N{HYPHEN}\N{NON-BREAKING HYPHEN}"
_FULL_WIDTH_FORMS = {chr(ord(char) + 0xFEE0): char for char in "0123456789+-."}
_TO_ASCII = str.maketrans(dict.fromkeys(_DASHES, "-") | _FULL_WIDTH_FORMS)


def normalised(cell: str) -> str:
    """A cell in the spelling that `NUMBER` and `MISSING_NUMBERS` match."""
    return (cell if cell.isascii() else cell.translate(_TO_ASCII)).strip().lower()


def is_number(cell: str) -> bool:
    """Whether it is a number, with a decimal point or comma. A final comma is a separator."""
    text = normalised(cell)
    return bool(NUMBER.fullmatch(text)) and not text.endswith(",")


def number_or_nan(cell: str) -> float:
    """The cell's number, with none of the checks of `Table.numbers`."""
    return float(normalised(cell).replace(",", ".")) if is_number(cell) else math.nan


def is_value(cell: str) -> bool:
    """Whether it is a number, a word for a missing number, or a damaged number."""
    text = normalised(cell)
    if not text:
        return False
    return bool(text in MISSING_NUMBERS or NUMBER.fullmatch(text) or _DAMAGED_NUMBER.match(text))


def is_word(cell: str) -> bool:
    """Whether it starts with a letter, unlike a number, a date or a time."""
    return bool(re.match(r"[\W_]*[^\W\d_]", cell)) and not is_value(cell)


def is_unit(cell: str) -> bool:
    """Whether a row of units could hold it, as it could `dBm`, `[s]` or an empty cell."""
    return bool(_UNIT.fullmatch(cell))


def is_comment(line: str) -> bool:
    """Whether it is a comment or a Markdown fence. A spreadsheet's `#N/A` is neither."""
    return line[:1] in "#%!/` \t" and bool(_COMMENT.match(line))


def without_unit(heading: str) -> str:
    """The heading up to its first bracket: `Time (UTC)` gives `Time`."""
    return re.split(r"[(\[]", heading, maxsplit=1)[0]


def heading_key(heading: str) -> str:
    """A heading without case, spaces or punctuation, so that `Gain (dB)` equals `gain_db`."""
    return "".join(filter(str.isalnum, casefolded(heading)))


def heading_words(heading: str) -> list[str]:
    """A heading's words and numbers in lower case: `car0/posX` gives car, 0, pos and x."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)
    return re.findall(r"[^\W\d_]+|\d+", casefolded(spaced))


def casefolded(name: str) -> str:
    """A name without what a typist might vary: case, the letters' width and a final full stop."""
    return unicodedata.normalize("NFKC", name).casefold().rstrip(".")


def label(cell: str) -> str:
    """The name in a cell. A whole number has one spelling: `07`, `7.0` and `7.0e+00` are `7`."""
    text = normalised(cell)
    if whole := re.fullmatch(r"([0-9]+)([.,]0*)?", text):
        return whole[1].lstrip("0") or "0"
    if re.fullmatch(r"[0-9]\.[0-9]+e\+0[0-9]", text) and float(text).is_integer():
        return str(int(float(text)))  # As numpy.savetxt writes it.
    return unicodedata.normalize("NFC", cell)
