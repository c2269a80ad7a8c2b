"""A sheet's rows as records with known keys, in our units."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from feedersim.exchange.networks.network_builder import NetworkBuilder
from feedersim.exchange.networks.tables.advice import (
    Bearing,
    advice_on,
    bearing_of,
    flag,
    key_with_unit,
)
from feedersim.exchange.networks.tables.cells import (
    NO_VALUE,
    MissingUnitError,
    figure_and_unit,
    number_from,
    word_from,
)
from feedersim.exchange.networks.tables.columns import NEEDED
from feedersim.exchange.networks.tables.header import (
    NUMBER_START,
    HeaderReader,
    TableHeader,
    Title,
)
from feedersim.exchange.networks.tables.sheets import Cell, Sheet, Unreadable, text_of
from feedersim.exchange.networks.tables.states import STATE_KEYS, is_off
from feedersim.exchange.networks.tables.titles import USUAL, Meaning
from feedersim.files.errors import Problem, warn
from feedersim.files.table_cells import decimal_marks, without_grouping
from feedersim.model.fault_types import wires_text

TOTAL = re.compile(
    r"(grand |sub-? ?)?(totals?|sum|summe|gesamt|skupaj|σ)( ?[:(].*| (of |for )?"
    r"(loads?|length|power|demand|lines|system|all|feeder).*)?",
    re.IGNORECASE,
)
_NOTE = re.compile(r"(notes?|remarks?|source|legend)\s*:|\*+ |//", re.IGNORECASE)
_MIN_WORDS_OF_A_NOTE = 4
_NAMES = ("from", "to", "hv", "lv", "bus", "device", "line", "at")  # a bus may be called NA
_SUMMED = ("kw", "km")
_OF_WHOLE_LINE = {"r_ohm", "x_ohm", "r_pu", "x_pu", "l_mh"}
# Nothing rests on these, so one without a unit is left out and does not stop the import.
_DISPENSABLE = ("rating_a", "transformer_kva", "repair_h")


@dataclass(frozen=True, slots=True)
class TableRow:
    file: str
    row: int
    values: dict[str, Any]  # `off` is whether it is open or out of service
    sheet: str = ""

    def problem(self, key: str, message: str) -> Problem:
        return Problem(self.file, self.row, key, message)


@dataclass(frozen=True, slots=True)
class _Column:
    title: Title
    meaning: Meaning
    cells: frozenset[str]


class RowReader:
    def __init__(
        self, sheet: Sheet, header: TableHeader, builder: NetworkBuilder, problems: list[Problem]
    ) -> None:
        self._sheet, self._header, self._table = sheet, header, header.table
        self._builder, self._problems = builder, problems
        self._head = TableRow(sheet.label, header.row, {})
        repeated = [row for _, row in sheet.rows[header.first : header.body]]
        self._body = [
            (number, row, texts)
            for number, row in sheet.rows[header.body :]
            if row not in repeated and not _is_note(row, texts := [text_of(cell) for cell in row])
        ]
        self._columns: list[_Column] = []
        self._marks: set[str] = set()
        self._without_unit: set[int] = set()
        self._sums: dict[str, list[float]] = defaultdict(lambda: [0, 0])  # all; since a subtotal

    def read(self, headers: HeaderReader, buses: set[str]) -> list[TableRow]:
        """The sound rows. `buses` tells a row of totals from one of a bus called Total."""
        for number, _, texts in self._body:
            if not any(NUMBER_START.match(text) for text in texts) and headers.is_header(texts):
                message = "a second table; give it its own sheet or file"
                self._problems.append(Problem(self._sheet.label, number, "", message))
                return []
        self._choose_columns()
        if not self._has_needed_columns():
            return []
        figures = (
            without_grouping(figure_and_unit(texts[place])[0])
            for place in [c.title.place for c in self._columns if c.meaning.quantity.is_number]
            for _, row, texts in self._body
            if place < len(row) and isinstance(row[place], str)
        )
        self._marks = decimal_marks(figures, self._sheet.delimiter or ";")
        table_rows = [each for row in self._body if (each := self._row(*row, buses))]
        self._warn_of_coded_status(table_rows)
        return table_rows

    def _texts(self, title: Title) -> list[str]:
        return [texts[title.place] if title.place < len(texts) else "" for *_, texts in self._body]

    def _choose_columns(self) -> None:
        known = [(each.title, each.meaning) for each in self._header.columns if each.meaning]
        unknown = [each.title for each in self._header.columns if not (each.meaning or each.flag)]
        taken: dict[str, int] = {}
        for title, meaning in sorted(known, key=lambda pair: (pair[1].rank, pair[1].lacks_unit)):
            texts = self._texts(title)
            figures = [text for text in texts if NUMBER_START.match(text)]
            is_bare = meaning.lacks_unit and not any(figure_and_unit(text)[1] for text in figures)
            has_rival = any(each.meaning.quantity is meaning.quantity for each in self._columns)
            if is_bare and (has_rival or meaning.key in _DISPENSABLE):
                self._builder.leave_out(self._table, title.label, "it has no unit")
            elif is_bare and any(texts) and not figures:  # such as `Voltage`, with MV and LV
                unknown.append(title)
            elif meaning.key not in taken and not self._is_unfit_name(meaning, texts):
                taken[meaning.key] = meaning.rank
                self._columns.append(_Column(title, meaning, frozenset(texts)))
            elif meaning.rank == taken.get(meaning.key) and meaning.rank <= USUAL:
                message = f"a second column for {meaning.key}; remove one, or add"
                self._refuse(title, f"{message} {flag(title, 'ignore')}")
            elif meaning.key in ("name", *_NAMES):
                self._builder.leave_out(self._table, title.label, Bearing.NONE.value)
            else:
                unknown.append(title)
        self._columns.sort(key=lambda column: column.title.place)
        if not self._sheet.delimiter:  # in a CSV file, cells beyond the header are a slip
            widest = max((len(texts) for *_, texts in self._body), default=0)
            unknown += [
                Title(place, "", sheet=self._sheet.name)
                for place in range(len(self._header.columns), widest)
            ]
        for title in unknown:
            self._leave_out(title)
        for each in self._header.columns:
            if each.problem:
                self._refuse(each.title, each.problem)

    def _leave_out(self, title: Title) -> None:
        bearing = bearing_of(self._table, title, self._texts(title))
        if bearing is Bearing.LIKELY:
            advice = f"say what it holds with {flag(title, 'KEY')}, or add {flag(title, 'ignore')}"
            self._refuse(title, f"{bearing.value}; {advice}")
        elif title.text or bearing is not Bearing.NONE:
            self._builder.leave_out(self._table, title.label, bearing.value)

    def _is_unfit_name(self, meaning: Meaning, texts: list[str]) -> bool:
        """PSS/E numbers the loads of each bus from 1."""
        given = [text for text in texts if text]
        is_id = meaning.key == "name" and meaning.rank > USUAL and meaning.name != "id"
        return is_id and len(set(given)) < len(given)

    def _refuse(self, title: Title, message: str) -> None:
        self._problems.append(self._head.problem(title.label, message))

    def _has_needed_columns(self) -> bool:
        keys = {key for column in self._columns for key in column.meaning.quantity.keys}
        needed = list(NEEDED[self._table])
        if self._table == "lines":
            needed += [("r_ohm", "conductor", "type"), ("x_ohm", "l_mh", "conductor", "type")]
            ways = {c.meaning.key for c in self._columns}
            by_length = ways & {"conductor", "type", "r_ohm_per_km", "x_ohm_per_km"}
            needed += [("km",)] if by_length and not ways & _OF_WHOLE_LINE else []
        if missing := [group[0] for group in needed if not keys & {*group}]:
            message = f"the {self._table} need this column; {advice_on(self._sheet)}"
            self._problems.append(self._head.problem(", ".join(missing), message))
        return not missing

    def _row(
        self, number: int, row: list[Cell], texts: list[str], buses: set[str]
    ) -> TableRow | None:
        table_row = TableRow(self._sheet.label, number, {}, self._sheet.name)
        problems, values = [], table_row.values
        if self._sheet.delimiter and any(texts[len(self._header.columns) :]):
            message = "more cells than the header has; use a decimal point, not a comma"
            problems.append(table_row.problem("", message))
        filled: dict[str, str] = {}  # with a value, or with a word that stands for none
        failed = set()
        for column in self._columns:
            place, key = column.title.place, column.meaning.key
            if place >= len(row) or not (texts[place] or isinstance(row[place], Unreadable)):
                continue
            filled[key] = texts[place]
            try:
                self._read_cell(column, row[place], texts[place], values)
            except MissingUnitError:
                self._ask_for_unit(column)
                failed.add(key)
            except ValueError as error:
                problems.append(table_row.problem(key, str(error)))
                failed.add(key)
        if self._is_total(table_row, texts, buses):
            return None
        if self._table == "lines" and sum(map(bool, texts)) == 1:
            message = (
                f"'{max(texts)}' is no line; remove the row, and if it heads the ties, "
                "mark those in a column `open`"
            )
            self._problems.append(table_row.problem("", message))
            return None
        for group in self._needed_in({*values, *failed}):
            if {*group} & {*values, *failed}:
                continue
            word = next((filled[key] for key in group if key in filled), "")
            if word and len(group) > 1 and "bus" in values:
                self._builder.leave_out(self._table, values["bus"], "its power is not given")
                return None
            cause = f"'{word}' is no value" if word else "is empty"
            problems.append(table_row.problem(group[0], f"{cause}; fill it, or remove the row"))
        if flags := [n for n in (1, 2, 3) if f"has_l{n}" in values]:
            values["phases"] = wires_text(n - 1 for n in flags if values[f"has_l{n}"])
            if not values["phases"]:
                problems.append(table_row.problem("phases", "none is connected; mark one"))
        for key in values.keys() & _SUMMED:
            self._sums[key] = [each + values[key] for each in self._sums[key]]
        self._problems += problems
        return None if problems or failed else table_row

    def _needed_in(self, keys: set[str]) -> list[tuple[str, ...]]:
        needed = list(NEEDED[self._table])
        if self._table == "lines" and not keys & {*_OF_WHOLE_LINE, "type"}:
            needed.append(("km",))
        return needed

    def _read_cell(self, column: _Column, cell: Cell, text: str, values: dict[str, Any]) -> None:
        meaning, key = column.meaning, column.meaning.key
        if isinstance(cell, Unreadable):
            raise ValueError(cell.why)
        if isinstance(cell, str) and re.search(r"\n.*[,;\t].*[,;\t]", cell):
            raise ValueError("this cell runs over several rows; is a quote not closed?")
        is_neutral = key.endswith("neutral") and text.lower() == "none"  # it may mean isolated
        if text.lower() in NO_VALUE and key not in _NAMES and not is_neutral:
            return
        if meaning.quantity.is_number:
            marks = self._marks if isinstance(cell, str) else None
            values.update([number_from(meaning, text, marks, self._table)])
            return
        if key not in _NAMES:
            text = column.title.legend.get(text.casefold(), text)
        if key in STATE_KEYS:
            values["off"] = is_off(key, text, column.cells) or values.get("off", False)
        else:
            values[key] = word_from(key, text, self._marks, column.cells, self._table)

    def _ask_for_unit(self, column: _Column) -> None:
        title, meaning = column.title, column.meaning
        if title.place not in self._without_unit:
            self._without_unit.add(title.place)
            texts = self._texts(title)
            # Figures per km repeat from line to line, and those of whole lines seldom do.
            has_length = any(each.meaning.key == "km" for each in self._columns)
            per_km = self._table == "conductors" or (has_length and 2 * len({*texts}) <= len(texts))
            key = key_with_unit(meaning, texts, per_km)
            others = [each for each in meaning.quantity.keys if each != key]
            choice = f" (other keys: {', '.join(others)})" if len(meaning.quantity.keys) > 1 else ""
            advice = f"put it in the header or, if this is right, add {flag(title, key)}"
            self._refuse(title, f"has no unit; {advice}{choice}")

    def _is_total(self, table_row: TableRow, texts: list[str], buses: set[str]) -> bool:
        values = table_row.values
        names = [values.get(group[0], "") for group in NEEDED[self._table] if group[0] in _NAMES]
        real = [name for name in names if name and (name in buses or not TOTAL.fullmatch(name))]
        if len(real) == len(names) or (len(names) == 2 and all(names) and real):
            return False
        wrong = [
            key
            for key in _SUMMED
            if key in values
            and not any(math.isclose(values[key], each, rel_tol=0.005) for each in self._sums[key])
        ]
        is_labelled = not real and any(TOTAL.fullmatch(text) for text in texts)
        adds_up = not any(names) and not wrong and bool(values.keys() & _SUMMED)
        if not (is_labelled or adds_up):
            return False
        for key in wrong:
            message = (
                f"this total is {values[key]:g}, but the rows add up to {self._sums[key][0]:g}"
            )
            warn(str(table_row.problem(key, f"{message}; is a row missing?")))
        for sums in self._sums.values():
            sums[1] = 0
        return True

    def _warn_of_coded_status(self, table_rows: list[TableRow]) -> None:
        for column in self._columns:
            if column.meaning.key == "status" and "0" in column.cells and not column.title.legend:
                off = sum(each.values.get("off", False) for each in table_rows)
                if self._table == "lines" and 2 * off > len(table_rows):
                    advice = f"add {flag(column.title, 'open')} if 1 means open"
                    self._refuse(column.title, f"0 would open most lines; {advice}")
                else:
                    message = "0 is read as out of service, and 1 as in service; check that"
                    warn(str(self._head.problem(column.title.label, message)))


def _is_note(row: list[Cell], texts: list[str]) -> bool:
    filled = [text for text in texts if text]
    if not filled:
        return not any(isinstance(cell, Unreadable) for cell in row)
    is_sentence = len(filled) == 1 and len(filled[0].split()) >= _MIN_WORDS_OF_A_NOTE
    has_figures = any(NUMBER_START.match(text) for text in filled[1:])
    return is_sentence or (bool(_NOTE.match(filled[0])) and not has_figures)
