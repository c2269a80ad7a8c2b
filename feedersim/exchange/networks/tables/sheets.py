"""CSV files and XLSX workbooks as rows of text and numbers."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from feedersim.exchange.networks.tables.columns import table_of
from feedersim.files.errors import InputError, input_error
from feedersim.files.reading import MAX_FILE_BYTES, read_text, why_unreadable
from feedersim.files.table_cells import DELIMITERS, split_cells

MAX_ROWS = 200_000
MAX_COLUMNS = 100
HEADER_WITHIN_ROWS = 30


@dataclass(frozen=True, slots=True)
class Unreadable:
    why: str


Cell = str | float | Unreadable


@dataclass(frozen=True, slots=True)
class Sheet:
    label: str
    rows: list[tuple[int, list[Cell]]]  # with their numbers; none is empty
    delimiter: str = ""


def read_sheets(path: Path) -> list[Sheet]:
    if reason := why_unreadable(path):
        raise input_error("", reason)
    if path.suffix.lower() in (".xls", ".ods", ".p", ".pkl", ".yaml", ".yml"):
        raise input_error(
            path, "`import` reads CSV, XLSX and pandapower JSON; save it as one of them"
        )
    if path.suffix.lower() in (".xlsx", ".xlsm"):
        return _workbook(path)
    return [_csv(path)]


def _non_empty_rows(
    label: object, rows: Iterator[tuple[int, list[Cell]]]
) -> list[tuple[int, list[Cell]]]:
    kept = []
    for number, cells in rows:
        if any(cell != "" for cell in cells):
            if number > MAX_ROWS or any(cell != "" for cell in cells[MAX_COLUMNS:]):
                raise input_error(
                    label, f"a table may have {MAX_ROWS:,} rows and {MAX_COLUMNS} columns", number
                )
            kept.append((number, cells[:MAX_COLUMNS]))
    return kept


def _csv(path: Path) -> Sheet:
    text = read_text(path)
    head = islice(
        filter(lambda line: line.strip(DELIMITERS + " \n"), io.StringIO(text)), HEADER_WITHIN_ROWS
    )
    delimiter = next(
        (mark for line in head for mark in DELIMITERS if table_of(split_cells(line, mark))), ","
    )
    lines = ("\n" if line.startswith("# ") else line for line in io.StringIO(text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != "\t")
    try:
        rows = _non_empty_rows(
            path, ((reader.line_num, [cell.strip() for cell in row]) for row in reader)
        )
    except csv.Error as error:
        raise input_error(
            path, f"not valid CSV ({error}); check the quotes", reader.line_num
        ) from None
    return Sheet(str(path), rows, delimiter)


def _cell(cell: Any, written: Any) -> Cell:
    value = cell.value
    if value is None and isinstance(written, str) and written.startswith("="):
        return Unreadable("a formula without a saved result; open and save it in a spreadsheet")
    if value is None or isinstance(value, str | bool):
        text = "" if value is None else str(value).strip()
        failed = text.startswith("#") and text.endswith(("!", "?", "N/A"))
        return Unreadable(f"the spreadsheet shows the error {text}") if failed else text
    if isinstance(value, int | float):
        return (
            f"{100 * value:.12g}%" if re.search(r'(?<!["\\])%(?!")', cell.number_format) else value
        )
    return Unreadable(
        "the spreadsheet has made a date of this; format it as text, and type it again"
    )


def _workbook(path: Path) -> list[Sheet]:
    from openpyxl import load_workbook

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_FILE_BYTES:
                raise input_error(
                    path, f"unpacked, it is larger than the limit of {MAX_FILE_BYTES >> 20} MiB"
                )
        content = path.read_bytes()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # of styles and extensions
            books = [
                load_workbook(io.BytesIO(content), read_only=True, data_only=results)
                for results in (True, False)
            ]
            return [
                _sheet(f"{path} [{pair[0].title}]", *pair)
                for pair in zip(*(book.worksheets for book in books), strict=True)
            ]
    except InputError:
        raise
    except Exception as error:  # a damaged workbook raises many kinds
        raise input_error(
            path, f"this is not an XLSX workbook ({error}); save it again, without a password"
        ) from None


def _sheet(label: str, results: Any, formulas: Any) -> Sheet:
    for sheet in (results, formulas):
        sheet.reset_dimensions()  # some programs state them wrongly
    pairs = zip(results.iter_rows(), formulas.iter_rows(values_only=True), strict=True)
    rows = (
        (number, [_cell(*pair) for pair in zip(values[: MAX_COLUMNS + 1], written, strict=False)])
        for number, (values, written) in enumerate(islice(pairs, 2**20), start=1)
    )
    return Sheet(label, _non_empty_rows(label, rows))
