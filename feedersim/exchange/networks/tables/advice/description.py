"""What the importer makes of each column, as data from which a form can be made."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from feedersim.exchange.networks.network_builder import NetworkBuilder
from feedersim.exchange.networks.tables.advice.choices import Choice, choices_for
from feedersim.exchange.networks.tables.advice.flags import (
    may_be_of_network,
    probable_columns,
    suggested_keys,
)
from feedersim.exchange.networks.tables.buses import ENDS
from feedersim.exchange.networks.tables.columns import QUANTITIES
from feedersim.exchange.networks.tables.header import (
    HeaderReader,
    TableHeader,
    Title,
    names_generation,
    unclaimed_power,
)
from feedersim.exchange.networks.tables.rows import ColumnUse, RowReader
from feedersim.exchange.networks.tables.sheets import Sheet, read_sheets, with_folders_listed
from feedersim.exchange.networks.tables.titles import IGNORE, ChosenColumns, meaning_of
from feedersim.exchange.networks.tables.units import normalised
from feedersim.files.errors import InputError, InputWarning

_SAMPLES = 3


@dataclass(frozen=True, slots=True)
class ColumnInfo:
    """One column of a table that is to be imported.

    Attributes:
        sheet: The name of the file and, in a workbook, that of the sheet in brackets.
        header: The header with any unit below it, or `column3` for a third column without one.
        flag: The key in `import_network(columns=...)` that speaks of this column alone.
        samples: Up to three different texts of its cells.
        meaning: The key that it is read as, "ignore", or None if it is not understood or not read.
        suggested: The key that the importer's advice names first, or None.
        matters: Whether it is not read, though it is needed or may change currents.
        choices: The keys that it can be given, each with a few words. The last is "ignore".
        alternatives: The other keys that the advice names, where it cannot tell which is right.
    """

    sheet: str
    header: str
    flag: str
    samples: tuple[str, ...]
    meaning: str | None
    suggested: str | None
    matters: bool
    choices: tuple[Choice, ...]
    alternatives: tuple[str, ...] = ()


class _Found(NamedTuple):
    path: Path
    sheet: Sheet
    header: TableHeader | None


class _Survey(NamedTuple):
    tables: Sequence[str]  # whose keys its columns can be given
    uses: list[ColumnUse]


def describe_columns(paths: Sequence[Path], columns: Mapping[str, str]) -> list[ColumnInfo]:
    """Tell how `import_network` would read each column of some tables.

    An answer can make a table known and so raise new questions: ask again after each.

    Args:
        paths: Tables, workbooks, or folders of them. What cannot be read as such is passed over.
        columns: The answers so far, as for `import_network`. Unknown keys are passed over.

    Returns:
        The columns that have a header or a cell, in the order of the files.
    """
    chosen = ChosenColumns({flag: key for flag, key in columns.items() if _is_key(key)})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # the import gives them
        found = list(_sheets(paths, chosen))
        surveys = _surveys(found, chosen)
    titles = [(each.sheet.name, [use.title for use in x.uses]) for each, x in surveys]
    return [
        _info(each, survey.tables, use, _flag_of(each.sheet.name, use, titles), chosen)
        for each, survey in surveys
        for use in survey.uses
        if use.title.text or any(use.cells)
    ]


def _is_key(key: str) -> bool:
    try:
        ChosenColumns({"": key})
    except InputError:
        return False
    return True


def _sheets(paths: Sequence[Path], chosen: ChosenColumns) -> Iterator[_Found]:
    files: dict[Path, Path] = {}
    for given in paths:
        with suppress(InputError, OSError, ValueError):
            files |= {path.resolve(): path for path in with_folders_listed([given])}
    for path in files.values():
        if path.suffix.lower() in (".dss", ".json"):
            continue
        with suppress(InputError):
            for sheet in read_sheets(path, HeaderReader(path.stem, chosen).is_header):
                headers = HeaderReader(sheet.name, chosen)
                for part in headers.side_by_side(sheet):
                    yield _Found(path, part, headers.find(part))


def _surveys(found: list[_Found], chosen: ChosenColumns) -> list[tuple[_Found, _Survey]]:
    known = {at: each.header for at, each in enumerate(found) if each.header}
    surveys: dict[int, _Survey] = {}
    ends: set[str] = set()
    referred: set[str] = set()
    # As in the import, settings tell the names of lines, and branches those of buses.
    for at in sorted(
        known, key=lambda n: (known[n].table != "settings", known[n].table not in ENDS)
    ):
        surveys[at] = survey = _of_known(found[at].sheet, known[at], chosen, ends, referred)
        for use in survey.uses:
            if use.key in ENDS.get(known[at].table, ()):
                ends.update(filter(None, use.cells))
            elif use.key == "line":
                referred.update(use.cells)
    has_lines = any(header.table == "lines" for header in known.values())
    with_tables = {found[at].path for at in known}
    for at, each in enumerate(found):
        if at not in known:
            stops_import = not has_lines or each.path not in with_tables
            surveys[at] = _of_unknown(each.sheet, chosen, stops_import)
    return [(each, surveys[at]) for at, each in enumerate(found)]


def _of_known(
    sheet: Sheet, header: TableHeader, chosen: ChosenColumns, ends: set[str], referred: set[str]
) -> _Survey:
    reader = RowReader(sheet, header, NetworkBuilder({}, None, None), [])
    uses = reader.survey(HeaderReader(sheet.name, chosen), ends, referred)
    if missing := tuple(reader.missing_keys()):
        titles, cells = probable_columns(sheet)
        if not any(title.text for title in titles):  # its first row is no header, but data
            return _of_unknown(sheet, chosen, stops_import=True)
        guesses = suggested_keys(titles, cells)
        for at, use in enumerate(uses):
            keys = _untaken(guesses.get(use.title.place, ()), uses)
            is_misread = any(key.startswith(missing) for key in keys)  # as r0 may be
            if not use.flag and (is_misread or not use.key):
                uses[at] = replace(use, key=None, matters=True, offered=use.offered or keys)
        return _Survey([header.table, *QUANTITIES], uses)  # it may be another kind of table
    if header.table == "loads" and names_generation(sheet.name) is None:
        title = unclaimed_power(sheet.name, header)
        uses = [
            replace(use, key=None, matters=True, offered=("load_kw", "gen_kw"))
            if use.title == title
            else use
            for use in uses
        ]
    if header.table == "buses" and not any(u.key == "bus" and ends & {*u.cells} for u in uses):
        uses = [
            replace(use, matters=True, offered=("bus",))
            if not (use.key or use.flag) and ends & {*use.cells}
            else use
            for use in uses
        ]
    return _Survey([header.table], uses)


def _untaken(keys: Sequence[str], uses: Sequence[ColumnUse]) -> tuple[str, ...]:
    """The advice judges by the headers, and does not know what has been answered."""
    taken = {use.key for use in uses}
    return () if taken.intersection(keys) else tuple(keys)


def _of_unknown(sheet: Sheet, chosen: ChosenColumns, stops_import: bool) -> _Survey:
    titles, cells = probable_columns(sheet)
    guesses, texts = suggested_keys(titles, cells), [title.text for title in titles]
    uses = []
    for title in titles:
        key = None
        if flag := chosen.flag_for(sheet.name, texts, title.place):
            key = None if chosen.ignores(flag) else chosen.key_of(flag)
        elif title.place not in guesses:
            meanings = (meaning_of(t, title.text, title.unit_below) for t in ("lines", "loads"))
            key = next((each.key for each in meanings if each and not each.lacks_unit), None)
        uses.append(ColumnUse(title, cells[title.place], key, flag))
    is_wanted = stops_import or any(use.key and use.flag for use in uses)
    is_likely = may_be_of_network(sheet)
    uses = [
        use
        if use.key or use.flag
        else replace(use, matters=is_wanted or (is_likely and bool(keys)), offered=keys)
        for use in uses
        for keys in [_untaken(guesses.get(use.title.place, ()), uses)]
    ]
    return _Survey(["lines", "loads", *QUANTITIES], uses)


def _by_place(titles: Sequence[Title]) -> list[str]:
    texts = {title.place: title.text for title in titles}
    return [texts.get(place, "") for place in range(max(texts, default=-1) + 1)]


def _flag_of(sheet: str, use: ColumnUse, tables: list[tuple[str, list[Title]]]) -> str:
    """By its header if that will do, since a place also fits the rows above the header."""

    def hits_only_this(flag: str) -> bool:
        trial = ChosenColumns({flag: IGNORE})
        hits = [
            title
            for name, titles in tables
            for texts in [_by_place(titles)]
            for title in titles
            if trial.flag_for(name, texts, title.place)
        ]
        return hits == [use.title]

    prefix = normalised(sheet) if ":" in sheet or sheet.endswith(".csv") else sheet
    by_header = f"{prefix}:{use.title.text}" if use.title.text else None
    # A second flag for one column would leave the first unused, which is an error.
    flags = (flag for flag in (use.flag, by_header) if flag and flag.rpartition(":")[2] != "*")
    return next(filter(hits_only_this, flags), f"{prefix}:column{use.title.place + 1}")


def _info(
    found: _Found, tables: Sequence[str], use: ColumnUse, flag: str, chosen: ChosenColumns
) -> ColumnInfo:
    title, meaning = use.title, use.key
    if use.flag and chosen.ignores(use.flag):
        meaning = IGNORE
    elif use.flag and use.key:
        meaning = chosen.key_of(use.flag)
    choices = choices_for(title, tables, [*filter(None, [meaning]), *use.offered])
    offered = [key for key in use.offered if key in dict(choices)]
    return ColumnInfo(
        sheet=found.path.name + found.sheet.label.removeprefix(str(found.path)),
        header=f"{title.label} ({title.unit_below})" if title.unit_below else title.label,
        flag=flag,
        samples=tuple(islice(dict.fromkeys(filter(None, use.cells)), _SAMPLES)),
        meaning=meaning,
        suggested=offered[0] if offered else None,
        matters=use.matters,
        choices=choices,
        alternatives=tuple(offered[1:]),
    )
