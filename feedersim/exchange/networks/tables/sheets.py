"""CSV files and XLSX workbooks as rows of text and numbers."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any

from feedersim.files.archives import BoundedArchive
from feedersim.files.confinement import check_inside
from feedersim.files.errors import InputError, input_error, warn
from feedersim.files.reading import MAX_FILE_BYTES, read_text, why_unreadable
from feedersim.files.table_cells import DELIMITERS, split_cells

MAX_ROWS = 200_000
MAX_COLUMNS = 100
HEADER_WITHIN_ROWS = 30
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
TABLE_SUFFIXES = (".csv", ".tsv", *WORKBOOK_SUFFIXES)

_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff\xad]")


@dataclass(frozen=True, slots=True)
class Unreadable:
    why: str


Cell = str | float | Unreadable


@dataclass(frozen=True, slots=True)
class Sheet:
    label: str
    name: str  # its own, and never its workbook's
    rows: list[tuple[int, list[Cell]]]  # with their numbers; none is empty
    delimiter: str = ""
    comments: tuple[str, ...] = ()

    def part(self, start: int, stop: int) -> "Sheet":
        """With only these columns, which keep their places."""
        blanks: list[Cell] = [""] * start
        rows = ((number, blanks + cells[start:stop]) for number, cells in self.rows)
        return replace(self, rows=_non_empty_rows(self.label, rows))


def text_of(cell: Cell) -> str:
    if isinstance(cell, str):
        return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", cell)).split())
    return "" if isinstance(cell, Unreadable) else f"{cell:.15g}"


def with_folders_listed(given: Sequence[str | PathLike[str]]) -> list[Path]:
    """The files, each once, with the tables in a folder in place of that folder."""
    paths = []
    for path in map(Path, given):
        check_inside(path)
        if not path.is_dir():
            paths.append(path)
            continue
        inside = [each for each in sorted(path.iterdir()) if not each.name.startswith((".", "~$"))]
        if not (tables := [each for each in inside if each.suffix.lower() in TABLE_SUFFIXES]):
            raise input_error(path, "this folder holds no CSV or XLSX file")
        for each in inside:
            if each.suffix.lower() in (".xls", ".xlsb", ".ods"):
                warn(f"{each} is not read; if it holds a table, save it as XLSX or CSV")
        for each in tables:
            check_inside(each)
        paths += tables
    if not paths:
        raise input_error("", "name a file to import")
    return list({path.resolve(): path for path in paths}.values())


def read_sheets(path: Path, is_header: Callable[[list[str]], bool]) -> list[Sheet]:
    if reason := why_unreadable(path):
        raise input_error("", reason)
    if path.suffix.lower() in (".xls", ".ods", ".p", ".pkl", ".yaml", ".yml"):
        raise input_error(
            path, "`import` reads CSV, XLSX and pandapower JSON; save it as one of them"
        )
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        return _workbook(path)
    return [_csv(path, is_header)]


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


def _delimiter(head: list[str], is_header: Callable[[list[str]], bool]) -> str:
    """The one that makes a known header, or else the one that gives most rows the same width."""

    def rows_alike(mark: str) -> int:
        rows = (line.rstrip().removesuffix(";") for line in head)  # as MATLAB ends a row
        widths = Counter(len(split_cells(row, mark)) for row in rows if mark in row)
        return max(widths.values(), default=0)

    if not any(mark in line for line in head for mark in DELIMITERS):
        return " "
    known = (mark for line in head for mark in DELIMITERS if is_header(split_cells(line, mark)))
    return next(known, None) or max(DELIMITERS, key=rows_alike)


def _csv(path: Path, is_header: Callable[[list[str]], bool]) -> Sheet:
    lines = io.StringIO(read_text(path)).readlines()
    filled = (line.removeprefix("# ") for line in lines if line.strip(DELIMITERS + " \n"))
    delimiter = _delimiter(list(islice(filled, HEADER_WITHIN_ROWS)), is_header)
    comments = {place: line[2:] for place, line in enumerate(lines) if line.startswith("# ")}
    for place in comments:
        lines[place] = "\n"
    if delimiter == " ":
        lines = [line.strip() + "\n" for line in lines]
    first = next((place for place, line in enumerate(lines) if line.strip()), 0)
    # numpy writes the header as a comment.
    is_headless = first - 1 in comments and not is_header(split_cells(lines[first], delimiter))
    if is_headless and is_header(split_cells(comments[first - 1], delimiter)):
        lines[first - 1] = comments[first - 1]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != "\t")
    try:
        rows = _non_empty_rows(
            path, ((reader.line_num, [cell.strip() for cell in row]) for row in reader)
        )
    except csv.Error as error:
        raise input_error(
            path, f"not valid CSV ({error}); check the quotes", reader.line_num
        ) from None
    return Sheet(
        str(path), path.stem, rows, delimiter, tuple(comments.values())[:HEADER_WITHIN_ROWS]
    )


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
        BoundedArchive(path, content, MAX_FILE_BYTES).check_size()  # the stated sizes may be false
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
    return Sheet(label, results.title, _non_empty_rows(label, rows))
