"""All the rows of an import by table, with what the titles above them state."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from feedersim.exchange.networks.network_builder import Item, NetworkBuilder
from feedersim.exchange.networks.tables.rows import TableRow
from feedersim.files.errors import InputError, Problem, warn
from feedersim.files.table_cells import cell_number, grouping_ambiguity
from feedersim.wording import listed_briefly

_MAX_PROBLEMS = 200
_MAX_NAMES = 3
_FIGURE = r"[ =:]*(?P<figure>\d+(?:[.,]\d+)?)(?![.,]? ?\d)"
_STATEMENTS = (
    ("base_mva", rf"(?:base[ _]?mva|mva[ _]?base){_FIGURE}(?! ?kva)", 1),
    ("base_mva", rf"(?:s[ _]?base|base power|\bbase){_FIGURE} ?mva", 1),
    ("base_mva", rf"(?:s[ _]?base|base power|\bbase){_FIGURE} ?kva", 1e-3),
    ("base_mva", rf"(?:^|(?<=[^\d., ]))[., ]*{_FIGURE} ?mva base", 1),
    ("kv", rf"(?:base[ _]?kv|kv[ _]?base)\b{_FIGURE}", 1),
    ("kv", rf"(?:[uv][ _]?base|base voltage|\bbase){_FIGURE} ?kv\b", 1),
    ("frequency_hz", r"(?<![\d.,])(?P<figure>[56]0) ?hz\b", 1),
)


def some(names: Sequence[str]) -> str:
    return listed_briefly([f"'{name}'" for name in names], _MAX_NAMES)


class TableCollection:
    def __init__(self, builder: NetworkBuilder, assume: Mapping[str, float]) -> None:
        self.builder = builder
        self.assume = assume  # only what the user gave
        self.rows: dict[str, list[TableRow]] = defaultdict(list)
        self.problems: list[Problem] = []
        self.circuits: dict[str, int] = {}  # by conductor, where there are several
        self._stated: dict[str, dict[str, set[float]]] = defaultdict(dict)  # by key and file

    @property
    def frequency_hz(self) -> float:
        return float(self.builder.data.get("frequency_hz", self.builder.defaults["frequency_hz"]))

    def refuse(self, table_row: TableRow, key: str, message: str) -> None:
        self.problems.append(table_row.problem(key, message))

    def stop_on_problems(self) -> None:
        if self.problems:
            raise InputError(self.problems[:_MAX_PROBLEMS])

    def add(self, table: str, table_row: TableRow, fallback: str, item: Item) -> str:
        """Under the row's own name if it has one, which must then be the only such."""
        given, origins = table_row.values.get("name", ""), self.builder.origins
        if given in self.builder.data[table] and (table, given) in origins:
            file, row = origins[table, given]
            place = f"row {row}" if file == table_row.file else f"row {row} of {file}"
            if (file, row) != (table_row.file, table_row.row):
                self.refuse(table_row, "name", f"'{given}' is already in {place}; rename one")
        name = self.builder.add(table, given or fallback, item)
        origins[table, name] = (table_row.file, table_row.row)
        return name

    def read_title(self, file: str, lines: Iterable[str]) -> None:
        """Note what the text above a table says, such as `Base MVA = 100`."""
        for line in lines:
            for key, pattern, factor in _STATEMENTS:
                for match in re.finditer(pattern, line[:500], re.IGNORECASE):
                    figure = cell_number(match["figure"])
                    if figure and not grouping_ambiguity(match["figure"], set()):
                        self._stated[key].setdefault(file, set()).add(factor * figure)

    def in_titles(self, key: str, file: str = "") -> float | None:
        """What this file's title states, or else all the others agree on."""
        stated = self._stated[key]
        figures = stated.get(file) or {figure for each in stated.values() for figure in each}
        return min(figures) if len(figures) == 1 else None

    def figure(self, key: str, file: str = "") -> float | None:
        """The user's, or else the titles'. A title is prose, and may have been misread."""
        stated, given = self.in_titles(key, file), self.assume.get(key)
        if stated and given and stated != given:
            warn(f"{key} is {given:g} as you gave it, though a title says {stated:g}")
        return given or stated
