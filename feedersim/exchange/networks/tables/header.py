"""Where a sheet's header is, which table it heads, and what each of its columns means."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest

from feedersim.exchange.networks.tables.columns import GENERATOR_NAMES, LOAD_NAMES, QUANTITIES
from feedersim.exchange.networks.tables.sheets import (
    HEADER_WITHIN_ROWS,
    MAX_COLUMNS,
    Sheet,
    text_of,
)
from feedersim.exchange.networks.tables.titles import (
    CHOSEN,
    IGNORE,
    USUAL,
    ChosenColumns,
    Meaning,
    in_own_unit,
    legend_in,
    meaning_of,
)
from feedersim.exchange.networks.tables.units import (
    ALL_UNITS,
    bracketed_unit,
    has_word,
    normalised,
    words,
)

NUMBER_START = re.compile(r"[-+\N{MINUS SIGN}]?[.,]?\d")

_SHEET_NAMES = {
    "lines": "lines?|branch(es)?",
    "transformers": "transformers?|trafos?|xfmrs?",
    "switches": "switch(es|gear)?|breakers?|disconnectors?|ties?",
    "conductors": "conductors?|(line)?(types?|codes?)|configs?|configurations?",
    "sources": "sources?|ext|external|infeeds?|slack",
    "motors": "motors?",
    "capacitors": "capacitors?|caps?",
    "buses": "bus|buses|busdata|nodes?",
    "loads": "loads?|loaddata|demands?|customers?|consumers?|consumption",
    "generators": "generat.*|s?gens?|solar|pvs?|(ph|f)oto[vw]olta.*|dgs?|ders?|wind|res|chps?|bhkw"
    "|gensets?|bess|biogas|(wind|solar|power)(park|farm|plant)s?|erzeug.*|einspeiser|hydropower",
}
# These name generation only when they stand alone: `cold_storage` is a load.
_PLANT_ALONE = "hydro|diesels?|biomass|turbines?|batter(y|ies)|storages?|speicher"
# They say nothing of what a sheet holds, as in `PV plants 2026` or `wind_data`.
_FILLERS = re.compile(
    r"\d+|data|table|list|sheet|(unit|plant|park|farm|system|site|turbine|panel|inverter)s?"
)
_LINE_FIGURES = {"km", "conductor", "type", "r_ohm", "r_ohm_per_km", "r_pu"}
_LOAD_POWERS = {"kw", "p_pu", "kva", "l1_kw", "l2_kw", "l3_kw"}
# Where a table has none of these keys, this word is read as this header. So `Load` is a load's name
# beside its power, and otherwise that power.
_STAND_INS = {
    "loads": (_LOAD_POWERS, "load", "demand"),
    "conductors": ({"conductor"}, "type", "conductor"),
}


@dataclass(frozen=True, slots=True)
class Title:
    place: int
    text: str
    unit_below: str = ""
    legend: dict[str, str] = field(default_factory=dict)
    sheet: str = ""  # given where a flag must name it, since another sheet has this title too

    @property
    def label(self) -> str:
        return self.text or f"column{self.place + 1}"


@dataclass(frozen=True, slots=True)
class HeaderColumn:
    title: Title
    meaning: Meaning | None
    flag: str | None = None  # the `--column` that gave the meaning, or that took it away
    problem: str = ""


@dataclass(frozen=True, slots=True)
class TableHeader:
    table: str
    row: int
    columns: list[HeaderColumn]
    first: int  # the places among the sheet's rows of the header, and of the first row of data
    body: int


def is_named(sheet_name: str, table: str) -> bool:
    return has_word(sheet_name, _SHEET_NAMES[table])


def names_generation(sheet_name: str) -> bool | None:
    """The last word that says anything decides: `feeder_pv` does, and `solar_feeder` does not.

    None where that leaves it open, as in `solar_north`.
    """
    telling = [word for word in words(sheet_name) if not _FILLERS.fullmatch(word)]
    if has_word(sheet_name, _PLANT_ALONE) and all(has_word(w, _PLANT_ALONE) for w in telling):
        return True
    if is_named(sheet_name, "loads") or not is_named(sheet_name, "generators"):
        return False
    last = telling[-1]
    if last in ("feeder", "network", "grid") or is_named(last, "buses"):
        return False
    return is_named(last, "generators") or None


def names_ties(sheet_name: str) -> bool:
    """`Tie lines` does, and `lines_and_ties` does not."""
    parts = [word for word in words(sheet_name) if not _FILLERS.fullmatch(word)]
    return bool(
        re.search(
            r"^(normally )?(open )?ties?( ?(lines?|switch(es)?|branch(es)?))?$", " ".join(parts)
        )
    )


def unclaimed_power(sheet_name: str, header: TableHeader) -> Title | None:
    """The column of power, if neither it nor the name of its table of loads speaks of loads."""
    known = [(each.title, each.meaning) for each in header.columns if each.meaning]
    if is_named(sheet_name, "loads") or any(m.name in LOAD_NAMES for _, m in known):
        return None
    return next((title for title, meaning in known if meaning.key == "kw"), known[-1][0])


def _is_by_place(column: HeaderColumn) -> bool:
    return bool(re.search(r"column\d+$", column.flag or "", re.IGNORECASE))


def _is_first_row_of_data(column: HeaderColumn) -> bool:
    """A figure stands where the title of a column of figures would."""
    holds_figures = column.meaning is not None and column.meaning.quantity.is_number
    return holds_figures and _is_by_place(column) and bool(NUMBER_START.match(column.title.text))


class HeaderReader:
    def __init__(self, sheet_name: str, chosen: ChosenColumns) -> None:
        self._name, self._chosen = sheet_name, chosen

    def is_header(self, cells: Sequence[str]) -> bool:
        titles = titles_of(cells, ())
        table = self.table_of(titles)
        return bool(table) and any(
            column.meaning and not _is_by_place(column) for column in self.columns(table, titles)
        )

    def find(self, sheet: Sheet) -> TableHeader | None:
        """The first row that is mostly known columns, or else the first that tells a table."""
        rows = [[text_of(cell) for cell in row] for _, row in sheet.rows[: HEADER_WITHIN_ROWS + 1]]
        weak = None
        for place, cells in enumerate(rows[:HEADER_WITHIN_ROWS]):
            below = rows[place + 1] if place + 1 < len(rows) else []
            below = below if self._is_second_row(cells, below) else []
            titles = titles_of(cells, below)
            if not (table := self.table_of(titles)):
                continue
            columns = self.columns(table, titles)
            known = [column for column in columns if column.meaning]
            body = place + 1 + bool(below)
            if any(map(_is_first_row_of_data, known)):
                columns = self.columns(table, [Title(title.place, "") for title in titles])
                body = place  # there is no header, and the flags name the columns by their places
            header = TableHeader(table, sheet.rows[place][0], columns, place, body)
            if len(known) >= 3 or 2 * len(known) > sum(map(bool, cells)):
                return header
            weak = weak or header
        return weak

    def side_by_side(self, sheet: Sheet) -> list[Sheet]:
        """The sheet, cut at each empty column that has a table on either side."""
        has_gap = any("" in row[1:] for _, row in sheet.rows[:HEADER_WITHIN_ROWS])
        header = self.find(sheet) if has_gap else None
        rows = [row for _, row in sheet.rows[header.first :]] if header else [[]]
        for gap in range(1, len(rows[0])):
            if any(row[gap : gap + 1] not in ([], [""]) for row in rows):
                continue
            left, right = sheet.part(0, gap), sheet.part(gap, MAX_COLUMNS)
            if (first := self.find(left)) and (second := self.find(right)):
                # Otherwise these are the figures of the lines beside them.
                keys = {column.meaning.key for column in first.columns if column.meaning}
                if second.table != "conductors" or "conductor" in keys:
                    return [left, *self.side_by_side(right)]
        return [sheet]

    def columns(self, table: str, titles: Sequence[Title]) -> list[HeaderColumn]:
        texts = [title.text for title in titles]
        from_zero = any(normalised(text) in ("bus0", "node0") for text in texts)
        columns = [self._column(table, title, texts, from_zero) for title in titles]
        if table not in _STAND_INS:
            return columns
        keys, word, header = _STAND_INS[table]
        if any(each.meaning and each.meaning.key in keys for each in columns):
            return columns
        return [
            replace(each, meaning=meaning_of(table, header))
            if normalised(each.title.text) == word and not each.flag
            else each
            for each in columns
        ]

    def _column(self, table: str, title: Title, texts: list[str], from_zero: bool) -> HeaderColumn:
        if flag := self._chosen.flag_for(self._name, texts, title.place):
            key = self._chosen.key_of(flag)
            if key.lower() == IGNORE:
                return HeaderColumn(title, None, flag)
            if meaning := meaning_of(table, key):
                try:
                    meaning = in_own_unit(meaning, table, title.text, title.unit_below)
                except ValueError as error:
                    return HeaderColumn(title, replace(meaning, rank=CHOSEN), flag, str(error))
                return HeaderColumn(title, meaning, flag)
        text = "to" if from_zero and normalised(title.text) in ("bus1", "node1") else title.text
        meaning = meaning_of(table, text, title.unit_below)
        if not meaning and title.unit_below and (alone := meaning_of(table, text)):
            if alone.quantity.is_number and any(alone.quantity.keys.values()) and alone.unit:
                return HeaderColumn(title, alone, None, "has another unit below it; keep one")
            meaning = None if alone.lacks_unit else alone
        return HeaderColumn(title, meaning)

    def _is_second_row(self, cells: list[str], below: list[str]) -> bool:
        """A row of units, of legends such as `1=In service`, or of the header's lower half."""
        if not below or (below[0] and self.is_header(below)):
            return False
        if not below[0] and any(legend_in(cell) for cell in below) and not any(below[:2]):
            return True
        if any(NUMBER_START.match(cell) and normalised(cell) not in ALL_UNITS for cell in below):
            return False
        if not any(below[:2]) and all(normalised(cell) in ALL_UNITS for cell in below if cell):
            return True
        return any(
            (meaning := column.meaning)
            and meaning.unit
            and (column.title.unit_below or not below[0])
            for table in ("lines", "transformers", "loads", "sources", "generators", "settings")
            for column in self.columns(table, titles_of(cells, below))
            if column.title.place < len(below) and below[column.title.place]
        )

    def table_of(self, titles: Sequence[Title]) -> str:
        """Two columns are enough to tell a table, so that the rest can be asked for."""
        found = {
            table: [column.meaning for column in self.columns(table, titles) if column.meaning]
            for table in QUANTITIES
        }
        keys = {table: {meaning.key for meaning in found[table]} for table in found}
        if {"device", "line"} <= keys["settings"]:
            return "settings"
        if {"hv", "lv"} <= keys["transformers"] or {"from", "to"} <= keys["lines"]:
            return self._branch_table(titles, keys, found["transformers"])
        if "bus" in keys["buses"] and (table := self._table_at_buses(titles, keys, found)):
            return table
        figures = {meaning.quantity.key for meaning in found["conductors"]}
        if {"conductor", "r_ohm", "x_ohm"} <= figures and "km" not in keys["lines"]:
            by_type = any(m.key == "conductor" and m.rank <= USUAL for m in found["conductors"])
            return "conductors" if by_type or is_named(self._name, "conductors") else ""
        return ""

    def _branch_table(
        self, titles: Sequence[Title], keys: dict[str, set[str]], of_unit: list[Meaning]
    ) -> str:
        if not {"from", "to"} <= keys["lines"]:
            return "transformers"
        first_words = {word for title in titles for word in words(title.text)[:1]}
        plate = any(m.key in ("uk_percent", "hv_kv", "ux_percent") and m.unit for m in of_unit)
        if "km" not in keys["lines"] and (
            (is_named(self._name, "transformers") and not is_named(self._name, "lines"))
            or ("mva" in keys["transformers"] and (plate or "transformer" in first_words))
        ):
            return "transformers"
        if not keys["lines"] & _LINE_FIGURES - {"type"} and (
            is_named(self._name, "switches")
            or "switch" in first_words
            or 2 < len(keys["switches"] - {"name"}) >= sum(bool(t.text) for t in titles) - 1
        ):
            return "switches"
        return "lines"

    def _table_at_buses(
        self, titles: Sequence[Title], keys: dict[str, set[str]], found: dict[str, list[Meaning]]
    ) -> str:
        def named(table: str) -> bool:
            return is_named(self._name, table) and not is_named(self._name, "loads")

        at_bus, has_load = "bus" in keys["loads"], bool(keys["loads"] & _LOAD_POWERS)
        says_load = any(meaning.name in LOAD_NAMES for meaning in found["loads"])
        says_generation = any(meaning.name in GENERATOR_NAMES for meaning in found["generators"])
        says_generation |= any(has_word(title.text, "xds?") for title in titles)
        has_power = bool(keys["generators"] & {"kw", "mva", "rated_kw"})
        generation = has_power and not says_load and not {"kw", "gen_kw"} <= keys["loads"]
        if at_bus:
            if keys["sources"] & {"sk_mva", "ik3_ka"} or (named("sources") and not has_load):
                return "sources"
            if named("motors") and keys["motors"] & {"kw", "mva"}:
                return "motors"
            if named("capacitors") and not has_load:
                return "capacitors"
            if (
                generation
                and not named("buses")
                and (says_generation or names_generation(self._name))
            ):
                return "generators"
            if (
                generation
                and not has_load
                and (named("generators") or {"mva", "kind"} <= keys["generators"])
            ):
                return "generators"
        marks = keys["buses"] & {"kv", "bus_type"}
        if (
            marks
            and not is_named(self._name, "loads")
            and (named("buses") or len(marks) == 2 or ("kv" in marks and not has_load))
        ):
            return "buses"
        return "loads" if at_bus and has_load else ""


def titles_of(cells: Sequence[str], below: Sequence[str]) -> list[Title]:
    titles, heading = [], ""
    for place, (text, under) in enumerate(zip_longest(cells, below, fillvalue="")):
        heading = text or heading  # a merged cell has its text in its first column alone
        unit, legend = normalised(under), legend_in(f"{text}; {under}")
        if unit in ALL_UNITS:
            spans = not text and meaning_of("loads", heading, unit)
            titles.append(Title(place, heading if spans else text, unit, legend))
        elif legend or not unit or NUMBER_START.match(under):
            titles.append(Title(place, text, "", legend))
        else:
            titles.append(Title(place, *_joined(text, under, heading)))
    return titles


def _joined(text: str, under: str, heading: str) -> tuple[str, str]:
    """A header in two rows, such as `Sending` over `Bus`, or `Impedance (Ω)` over `R` and `X`."""
    whole = f"{text} {under}".strip()
    for title, unit in ((whole if text else "", ""), (under, bracketed_unit(heading)[1])):
        if title and any(meaning_of(table, title, unit) for table in QUANTITIES):
            return title, unit
    # Words under a name are a remark. Under a number they may be a unit, and must not be lost.
    known = (meaning_of(table, text) for table in QUANTITIES)
    return (text if any(each and not each.quantity.is_number for each in known) else whole), ""
