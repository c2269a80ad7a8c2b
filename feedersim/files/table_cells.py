"""Cells of a table as people type them, with either decimal mark."""

import csv
import math
import re
from collections.abc import Iterable

DELIMITERS = ";\t|,"

_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([ '\u2019.,])\d{3}(\1\d{3})*(?:(?!\1)[.,]\d+)?")


def without_grouping(text: str) -> str:
    """`2 400` and `1,234.5` have one meaning. `1,234` has two, and stays as it is."""
    match = _GROUPED.fullmatch(text)
    return text.replace(match[1], "") if match and not _THOUSANDS.fullmatch(text) else text


def split_cells(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def decimal_marks(cells: Iterable[str], delimiter: str) -> set[str]:
    """The marks that these cells show to be decimal ones. Semicolons put the point in doubt."""
    unambiguous = (cell for cell in cells if not _THOUSANDS.fullmatch(cell))
    shown = {match[1] for cell in unambiguous if (match := re.fullmatch(r"-?\d+([.,])\d+", cell))}
    if len(shown) > 1:
        return set()
    return shown or (set() if delimiter == ";" else {"."})


def grouping_ambiguity(text: str, marks: set[str]) -> str | None:
    if (match := _THOUSANDS.fullmatch(text)) and match[1] not in marks:
        return (
            f"'{text}' may be thousands or decimals; save without digit grouping, or add a last 0"
        )
    return None


def cell_number(text: str) -> float | None:
    try:
        value = float(text.replace(",", ".").replace("\N{MINUS SIGN}", "-").replace("_", "?"))
    except ValueError:
        return None
    return value if math.isfinite(value) else None
