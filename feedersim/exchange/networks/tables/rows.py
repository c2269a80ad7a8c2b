"""A sheet's rows as records with known keys, in our units."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from feedersim.exchange.networks.network_builder import NetworkBuilder
from feedersim.exchange.networks.tables.advice.bearing import SAYS_OFF, Bearing, UnreadColumn
from feedersim.exchange.networks.tables.advice.flags import (
    advice_on,
    choice_text,
    flag,
    keys_with_unit,
)
from feedersim.exchange.networks.tables.cells import (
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
from feedersim.exchange.networks.tables.states import NO_VALUE, STATE_KEYS, blank_is_off, is_off
from feedersim.exchange.networks.tables.titles import CHOSEN, USUAL, Meaning, meaning_of
from feedersim.exchange.networks.tables.totals import TOTAL, RunningTotals
from feedersim.exchange.networks.tables.units import KM, has_word, normalised
from feedersim.files.errors import Problem, warn
from feedersim.files.table_cells import cell_number, decimal_marks, without_grouping
from feedersim.model.fault_types import wires_text

_NOTE = re.compile(r"(notes?|remarks?|source|legend)\s*:|\*+ |//", re.IGNORECASE)
_MIN_WORDS_OF_A_NOTE = 4
_NAMES = ("from", "to", "hv", "lv", "bus", "device", "line", "at")  # a bus may be called NA
_NAMED_BY_BUSES = ("lines", "transformers", "sources", "loads")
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
class ColumnUse:
    title: Title
    cells: Sequence[str]
    key: str | None  # None if it is not read
    flag: str | None
    matters: bool = False  # it is not read, and stops the import or may change currents
    offered: tuple[str, ...] = ()  # the keys that the advice names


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
        self._totals = RunningTotals()
        self._referred: set[str] = set()
        self._with_blank_state: set[int] = set()
        self._unit_places: list[int] = []
        self._unknown: list[Title] | None = None  # None until the columns are chosen
        self._refused: set[int] = set()
        self._doubted: set[int] = set()
        self._offered: dict[int, tuple[str, ...]] = {}

    def read(self, headers: HeaderReader, buses: set[str], referred: set[str]) -> list[TableRow]:
        """The sound rows.

        `buses` tells a row of totals from one of a bus called Total. `referred` are the lines that
        the settings name.
        """
        for number, _, texts in self._body:
            if not any(NUMBER_START.match(text) for text in texts) and headers.is_header(texts):
                message = "a second table; give it its own sheet or file"
                self._problems.append(Problem(self._sheet.label, number, "", message))
                return []
        unknown = self._sort_columns(referred)
        if not self._has_needed_columns():  # its advice covers the unknown columns
            return []
        for title in unknown:
            self._leave_out(title)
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

    def survey(self, headers: HeaderReader, buses: set[str], referred: set[str]) -> list[ColumnUse]:
        """What `read` makes of each column, also of those that it stops short of."""
        self.read(headers, buses, referred)
        unknown = self._sort_columns(referred)
        for title in unknown if not self.missing_keys() else ():
            self._leave_out(title)
        for column in self._columns:
            texts = self._texts(column.title)
            if column.meaning.lacks_unit and any(map(cell_number, texts)):
                self._ask_for_unit(column)
        keys = {column.title.place: column.meaning.key for column in self._columns}
        keys = {place: key for place, key in keys.items() if place not in self._refused}
        flags = {column.title.place: column.flag for column in self._header.columns}
        titles = [column.title for column in self._header.columns]
        return [
            ColumnUse(
                title,
                self._texts(title),
                keys.get(title.place),
                flags.get(title.place),
                title.place in self._refused | self._doubted,
                self._offered.get(title.place, ()),
            )
            for title in (*titles, *(title for title in unknown if title.place not in flags))
            if title.place not in self._unit_places  # which is read as a part of the lengths
        ]

    def _sort_columns(self, referred: set[str]) -> list[Title]:
        """Gives those that are not read."""
        if self._unknown is None:
            self._referred = referred
            self._unit_places = self._join_units_to_lengths()
            self._unknown = [t for t in self._choose_columns() if t.place not in self._unit_places]
        return self._unknown

    def _texts(self, title: Title) -> list[str]:
        return [texts[title.place] if title.place < len(texts) else "" for *_, texts in self._body]

    def _join_units_to_lengths(self) -> list[int]:
        """A column of its own may give each row's unit, as in `175,ft`. Gives its place."""
        columns = self._header.columns
        lengths = [c.title for c in columns if c.meaning and c.meaning.key == "km"]
        for column in columns if len(lengths) == 1 else ():
            units = self._texts(column.title)
            is_unit = has_word(column.title.text, "units?|uom") and not column.flag
            if is_unit and any(units) and all(normalised(unit) in KM for unit in units if unit):
                place = lengths[0].place
                for (*_, texts), unit in zip(self._body, units, strict=True):
                    if unit and place < len(texts) and cell_number(texts[place]) is not None:
                        texts[place] += f" {unit}"
                return [column.title.place]
        return []

    def _choose_columns(self) -> list[Title]:
        """Gives those that are not read."""
        known = [(each.title, each.meaning) for each in self._header.columns if each.meaning]
        unknown = [each.title for each in self._header.columns if not (each.meaning or each.flag)]
        taken: dict[str, int] = {}
        for title, meaning in sorted(known, key=lambda pair: (pair[1].rank, pair[1].lacks_unit)):
            texts = self._texts(title)
            figures = [text for text in texts if NUMBER_START.match(text)]
            is_bare = meaning.lacks_unit and not any(figure_and_unit(text)[1] for text in figures)
            has_rival = any(each.meaning.quantity is meaning.quantity for each in self._columns)
            if meaning.key == "description" and any(map(SAYS_OFF.search, texts)):
                self._builder.leave_out(self._table, title.label, Bearing.SAYS_OFF.value)
            if self._is_other_name(meaning, texts):
                why = f"to take the names from it, add {flag(title, 'name')}"
                self._offered[title.place] = ("name",)
                self._builder.leave_out(self._table, title.label, why)
            elif meaning.rank != CHOSEN and _holds_something_else(self._table, meaning, texts):
                unknown.append(title)
            elif is_bare and (has_rival or meaning.key in _DISPENSABLE):
                self._builder.leave_out(self._table, title.label, "it has no unit")
            elif is_bare and any(texts) and not figures:  # such as `Voltage`, with MV and LV
                unknown.append(title)
            elif meaning.key not in taken and not self._is_unfit_name(meaning, texts):
                taken[meaning.key] = meaning.rank
                self._columns.append(_Column(title, meaning, frozenset(texts)))
            elif meaning.rank == taken.get(meaning.key) and meaning.rank <= USUAL:
                message = f"a second column for {meaning.key}; remove one, or add"
                self._refuse(title, f"{message} {flag(title, 'ignore')}", "ignore")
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
        for each in self._header.columns:
            if each.problem:
                self._refuse(each.title, each.problem)
        return unknown

    def _leave_out(self, title: Title) -> None:
        keys = {column.meaning.key for column in self._columns}
        column = UnreadColumn(self._table, title, self._texts(title), keys)
        bearing, advice = column.judged()
        if bearing in (Bearing.POSSIBLE, Bearing.SAYS_OFF):
            self._doubted.add(title.place)
        ignore = f"or else add {flag(title, 'ignore')}"
        if self._is_bus_of_other_table(title):
            message = "a table of loads stands beside the lines; give it its own sheet or file"
            self._refuse(
                title, f"{message}. If the power is that at `to`, add {flag(title, 'ignore')}"
            )
        elif bearing is Bearing.LIKELY:
            self._refuse(title, f"{bearing.value}; {advice} {ignore}", *column.offered)
        elif title.text or bearing is not Bearing.NONE:
            self._builder.leave_out(self._table, title.label, bearing.value)

    def _is_bus_of_other_table(self, title: Title) -> bool:
        titles = {column.meaning.key: column.title for column in self._columns}
        as_load = meaning_of("loads", title.text)
        return (
            self._table == "lines"
            and bool(as_load and as_load.key == "bus" and titles.keys() & {"kw", "p_pu"})
            and self._texts(title) != self._texts(titles["to"])
        )

    def _is_other_name(self, meaning: Meaning, texts: list[str]) -> bool:
        """Schemes refer to these elements, so a column such as `Line ID` must not rename them."""
        is_by_header = meaning.rank != CHOSEN and meaning.name not in ("name", "id")
        if self._table == "lines" and self._referred.intersection(texts):
            return False
        return meaning.key == "name" and is_by_header and self._table in _NAMED_BY_BUSES

    def _is_unfit_name(self, meaning: Meaning, texts: list[str]) -> bool:
        """PSS/E numbers the loads of each bus from 1."""
        given = [text for text in texts if text]
        is_id = meaning.key == "name" and meaning.rank > USUAL and meaning.name != "id"
        return is_id and len(set(given)) < len(given)

    def _refuse(self, title: Title, message: str, *offered: str) -> None:
        self._refused.add(title.place)
        self._offered[title.place] = offered
        self._problems.append(self._head.problem(title.label, message))

    def missing_keys(self) -> list[str]:
        keys = {key for column in self._columns for key in column.meaning.quantity.keys}
        needed = list(NEEDED[self._table])
        if self._table == "lines":
            needed += [
                ("r_ohm", "conductor", "type"),
                ("x_ohm", "x_pu", "l_mh", "conductor", "type"),
            ]
            ways = {c.meaning.key for c in self._columns}
            by_length = ways & {"conductor", "type", "r_ohm_per_km", "x_ohm_per_km"}
            needed += [("km",)] if by_length and not ways & _OF_WHOLE_LINE else []
        return [group[0] for group in needed if not keys & {*group}]

    def _has_needed_columns(self) -> bool:
        if missing := self.missing_keys():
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
        self._read_blank_states(table_row, texts)
        for group in self._needed_in({*values, *failed}):
            if {*group} & {*values, *failed}:
                continue
            word = next((filled[key] for key in group if key in filled), "")
            if word and len(group) > 1 and "bus" in values:
                self._builder.leave_out(self._table, values["bus"], "its power is not given")
                return None
            if self._table == "generators" and len(group) > 1:
                continue  # one at the slack bus needs no power
            cause = f"'{word}' is no value" if word else "is empty"
            problems.append(table_row.problem(group[0], f"{cause}; fill it, or remove the row"))
        if flags := [n for n in (1, 2, 3) if f"has_l{n}" in values]:
            values["phases"] = wires_text(n - 1 for n in flags if values[f"has_l{n}"])
            if not values["phases"]:
                problems.append(table_row.problem("phases", "none is connected; mark one"))
        self._totals.add(values)
        self._problems += problems
        return None if problems or failed else table_row

    def _needed_in(self, keys: set[str]) -> list[tuple[str, ...]]:
        needed = list(NEEDED[self._table])
        if self._table == "lines" and not keys & {*_OF_WHOLE_LINE, "type"}:
            have = [column.meaning.key for column in self._columns]
            whole = [key for key in have if key in _OF_WHOLE_LINE]
            needed.append(("km",) if "km" in have or not whole else (whole[0],))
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
            has_length = any(each.meaning.key == "km" for each in self._columns)
            keys = keys_with_unit(self._table, title, meaning, self._texts(title), has_length)
            if len(keys) > 1:
                advice = "choose " + choice_text({when: [flag(title, keys[when])] for when in keys})
            else:
                advice = f"if this is right, add {flag(title, next(iter(keys.values())))}"
            self._refuse(title, f"has no unit; put it in the header, or {advice}", *keys.values())

    def _is_total(self, table_row: TableRow, texts: list[str], buses: set[str]) -> bool:
        values, totals = table_row.values, self._totals
        names = [values.get(group[0], "") for group in NEEDED[self._table] if group[0] in _NAMES]
        real = [name for name in names if name and (name in buses or not TOTAL.fullmatch(name))]
        is_branch = len({*names} - {""}) == 2 and (real or not totals.adds_up(values))
        if len(real) == len(names) or is_branch:
            return "bus" in values and self._is_subtotal_at_bus(table_row, texts)
        is_labelled = not real and any(TOTAL.fullmatch(text) for text in texts)
        if not (is_labelled or (not any(names) and totals.adds_up(values))):
            return False
        for key in totals.differing(values):
            message = (
                f"this total is {values[key]:g}, but the rows add up to {totals.of_all[key]:g}"
            )
            warn(str(table_row.problem(key, f"{message}; is a row missing?")))
        totals.start_subtotal()
        return True

    def _is_subtotal_at_bus(self, table_row: TableRow, texts: list[str]) -> bool:
        labels = [text for text in texts if text != table_row.values["bus"]]
        if label := self._totals.subtotal_label(table_row.values, labels):
            self._builder.leave_out(self._table, label, "it is the sum of rows above it")
            self._totals.start_subtotal()
            return True
        if word := next(filter(TOTAL.fullmatch, labels), ""):
            message = f"'{word}' is no sum of the rows above, so it is imported; check that"
            warn(str(table_row.problem("", message)))
        return False

    def _read_blank_states(self, table_row: TableRow, texts: list[str]) -> None:
        for column in self._columns:
            place, key = column.title.place, column.meaning.key
            text = texts[place] if place < len(texts) else ""
            if key not in STATE_KEYS or (text and text.lower() not in NO_VALUE):
                continue
            try:
                off = blank_is_off(key, text, column.cells)
            except ValueError as error:
                self._problems.append(table_row.problem(key, str(error)))
                continue
            if off:
                table_row.values["off"] = True
            if off is not None and place not in self._with_blank_state:
                self._with_blank_state.add(place)
                state = "open or out of service" if off else "in service"
                message = f"a row without a value, such as this, is taken to be {state}"
                warn(str(table_row.problem(column.title.label, message)))

    def _warn_of_coded_status(self, table_rows: list[TableRow]) -> None:
        for column in self._columns:
            if column.meaning.key == "status" and "0" in column.cells and not column.title.legend:
                off = sum(each.values.get("off", False) for each in table_rows)
                if self._table == "lines" and 2 * off > len(table_rows):
                    advice = f"add {flag(column.title, 'open')} if 1 means open"
                    self._refuse(column.title, f"0 would open most lines; {advice}", "open")
                else:
                    message = "0 is read as out of service, and 1 as in service; check that"
                    warn(str(self._head.problem(column.title.label, message)))


def _holds_something_else(table: str, meaning: Meaning, texts: list[str]) -> bool:
    """Years under `Active`, or a cable's 12/20 under `Voltage`."""
    given = [text for text in texts if text and text.lower() not in NO_VALUE]
    if meaning.key in STATE_KEYS:
        return bool(given) and all(re.fullmatch(r"(19|20)\d\d([-./]\d+)*", text) for text in given)
    return (table, meaning.key) == ("lines", "kv") and any("/" in text for text in given)


def _is_note(row: list[Cell], texts: list[str]) -> bool:
    filled = [text for text in texts if text]
    if not filled:
        return not any(isinstance(cell, Unreadable) for cell in row)
    is_sentence = len(filled) == 1 and len(filled[0].split()) >= _MIN_WORDS_OF_A_NOTE
    has_figures = any(NUMBER_START.match(text) for text in filled[1:])
    return is_sentence or (bool(_NOTE.match(filled[0])) and not has_figures)
