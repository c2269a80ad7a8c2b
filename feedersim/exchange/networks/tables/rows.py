"""A sheet's rows as records with known keys, in our units."""

import math
import re
import unicodedata
from dataclasses import dataclass
from typing import Any

from feedersim.exchange.networks.network_builder import NetworkBuilder
from feedersim.exchange.networks.tables.columns import (
    NUMBERS,
    TABLES,
    WITHOUT_UNIT,
    column_of,
    normalised,
    table_of,
)
from feedersim.exchange.networks.tables.sheets import HEADER_WITHIN_ROWS, Cell, Sheet, Unreadable
from feedersim.files.errors import Problem
from feedersim.files.table_cells import cell_number, decimal_marks, grouping_ambiguity

_YES = ("yes", "y", "true", "1", "x", "da", "ja")
_WORDS = {
    **dict.fromkeys(("iec_ni", "ni", "si", "normal_inverse", "standard_inverse"), "iec_si"),
    **dict.fromkeys(("i>", "i>>", "50", "51"), "overcurrent"),
    **dict.fromkeys(("ie>", "ie>>", "i0>", "i0>>", "50n", "51n"), "earth_fault"),
    **dict.fromkeys(("dt", "definite_time")),  # no curve
}
_COIL_LOSS = 0.02
_NO = ("no", "n", "false", "0", "ne", "nein")


@dataclass(frozen=True, slots=True)
class TableRow:
    file: str
    row: int
    values: dict[str, Any]

    def problem(self, key: str, message: str) -> Problem:
        return Problem(self.file, self.row, key, message)


def neutral_from(text: str) -> str | dict[str, Any]:
    if text.lower() in ("solid", "isolated"):
        return text.lower()
    figure = text.lower().removeprefix("coil").strip()
    if (ohms := cell_number(figure)) is None or ohms < 0 or grouping_ambiguity(figure, set()):
        advice = "solid, isolated, a resistor's ohms, or a coil's like `coil 280`"
        raise ValueError(f"'{text}' is not a neutral; write {advice}")
    if text.lower().startswith("coil"):
        return {"x_ohm": ohms, "r_ohm": round(_COIL_LOSS * ohms, 6), "assumed": ["r_ohm"]}
    return {"r_ohm": ohms}


def _value(key: str, cell: Cell, factor: float, marks: set[str]) -> Any:
    if isinstance(cell, Unreadable):
        raise ValueError(cell.why)
    text = (
        " ".join(unicodedata.normalize("NFC", cell).split())
        if isinstance(cell, str)
        else f"{cell:.15g}"
    )
    if isinstance(cell, str) and re.search(r"\n.*[,;\t].*[,;\t]", cell):
        raise ValueError("this cell runs over several rows; is a quote not closed?")
    if key.endswith("_percent"):
        text = text.removesuffix("%").strip()
    if key == "status":  # where 1 or yes could mean either
        if text.lower() not in ("open", "closed"):
            raise ValueError(f"'{text}' cannot be used; write open or closed")
        return text.lower()
    if key in NUMBERS:
        if isinstance(cell, str) and (warning := grouping_ambiguity(text, marks)):
            raise ValueError(warning)
        if (number := cell_number(text)) is None or not math.isfinite(number * factor * 1e3):
            raise ValueError(
                f"'{text}' is not a finite number; write it without a unit or grouping"
            )
        if number < 0 and key != "kvar":
            raise ValueError(f"{text} is negative")
        return float(f"{number * factor:.12g}")
    if key in ("open", "cable"):
        if text.lower() not in (*_YES, *_NO):
            raise ValueError(f"'{text}' cannot be used; write yes or no")
        return text.lower() in _YES
    if key == "dead_times_s":
        times_s = [cell_number(word) for word in re.split(r",? |[;/+] ?", text) if word]
        if None in times_s or (re.fullmatch(r"[1-9]\d*,\d+", text) and "," not in marks):
            raise ValueError(f"'{text}' cannot be used; write seconds like 0.3 30")
        return times_s
    if key in ("kind", "function", "curve", "direction"):
        word = re.sub(r"[ -]", "_", text.lower())
        return _WORDS.get(word, word)
    return neutral_from(text) if key == "neutral" else text


def rows_of(
    sheet: Sheet, builder: NetworkBuilder, problems: list[Problem]
) -> tuple[str | None, list[TableRow]]:
    """Which table the sheet holds, if any, and its sound rows."""
    for start, (header_row, cells) in enumerate(sheet.rows[:HEADER_WITHIN_ROWS], start=1):
        headers = [str(cell) for cell in cells]
        if table := table_of(headers):
            body = [row for row in sheet.rows[start:] if row[1] != cells]
            columns = _columns(
                table, TableRow(sheet.label, header_row, {}), headers, builder, problems
            )
            break
    else:
        return None, []
    for number, row in body:
        if table_of([str(cell) for cell in row]):
            problems.append(
                Problem(sheet.label, number, "", "a second table; give it its own sheet or file")
            )
            return table, []
    numeric = [place for place, (key, _) in columns.items() if key in NUMBERS]
    texts = (row[place] for _, row in body for place in numeric if place < len(row))
    marks = decimal_marks((text for text in texts if isinstance(text, str)), sheet.delimiter or ";")
    asked = [key for key, _ in columns.values() if key in TABLES[table][0]]
    table_rows = []
    for number, row in body:
        table_row, before = TableRow(sheet.label, number, {}), len(problems)
        if sheet.delimiter and any(cell != "" for cell in row[len(headers) :]):
            problems.append(
                table_row.problem(
                    "", "more cells than the header has; use a decimal point, not a comma"
                )
            )
        filled = {place: cell for place, cell in enumerate(row) if place in columns and cell != ""}
        for place, cell in filled.items():
            key, factor = columns[place]
            try:
                table_row.values[key] = _value(key, cell, factor, marks)
            except ValueError as error:
                problems.append(table_row.problem(key, str(error)))
        keys = {columns[place][0] for place in filled}
        problems += [
            table_row.problem(key, "is empty; fill it, or remove a row of totals or notes")
            for key in asked
            if key not in keys
        ]
        if len(problems) == before:
            table_rows.append(table_row)
    return table, table_rows


def _columns(
    table: str,
    header: TableRow,
    headers: list[str],
    builder: NetworkBuilder,
    problems: list[Problem],
) -> dict[int, tuple[str, float]]:
    needed, optional = TABLES[table]
    columns: dict[int, tuple[str, float]] = {}
    for place, title in enumerate(headers):
        key, factor = column_of(title)
        if normalised(title) == table.removesuffix("s"):
            key = "name"
        if (meant := WITHOUT_UNIT.get(normalised(title))) in (*needed, *optional):
            problems.append(
                header.problem(title, f"has no unit; name it {meant}, if that is its unit")
            )
        elif key in (known for known, _ in columns.values()):
            problems.append(header.problem(title, f"a second column for {key}; remove one"))
        elif key in (*needed, *optional):
            columns[place] = (key, factor)
        elif title:
            builder.leave_out(table, title, "an unknown column")
    found = {key for key, _ in columns.values()} | {
        WITHOUT_UNIT.get(normalised(t)) for t in headers
    }
    problems += [
        header.problem(key, f"the {table} need this column") for key in needed if key not in found
    ]
    return columns
