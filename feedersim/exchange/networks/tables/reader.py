"""Tables of lines, loads, sources and transformers, added to a `NetworkBuilder`."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from feedersim.exchange.networks.network_builder import Item, NetworkBuilder
from feedersim.exchange.networks.tables.columns import PER_KM, TABLES, normalised
from feedersim.exchange.networks.tables.rows import TableRow, rows_of
from feedersim.exchange.networks.tables.sheets import read_sheets
from feedersim.files.errors import InputError, Problem, input_error, suggest, warn
from feedersim.graph import breadth_first
from feedersim.model.catalogue import CATALOGUE

_MAX_PROBLEMS = 200
_BY_NORMALISED_NAME = {normalised(name): name for name in CATALOGUE}
_GENERATION = re.compile(r"generat|solar|(?<![a-z])(pv|dg|der|wind)(?![a-z])[^\[]*$", re.IGNORECASE)


class TableImport:
    def __init__(self, paths: Sequence[Path], builder: NetworkBuilder) -> None:
        self._paths, self._builder = paths, builder
        self._problems: list[Problem] = []
        self._tables: dict[str, list[TableRow]] = defaultdict(list)

    def run(self, source_bus: str | None) -> list[TableRow]:
        """Gives the rows of settings, which need the finished network."""
        for path in self._paths:
            self._read(path)
        self._stop_on_problems()
        if not self._tables["lines"]:
            raise input_error(self._paths[0], "there is no table of lines, with from, to and km")
        self._lines()
        for table_row in self._tables["transformers"]:
            unit = dict(table_row.values)
            unit["lv_neutral"] = unit.pop("neutral", None)
            self._add("transformers", table_row, f"{unit['hv']}-{unit['lv']}", unit)
        self._sources(source_bus)
        self._buses()
        for table_row in self._tables["loads"]:
            self._add("loads", table_row, table_row.values["bus"], table_row.values)
        self._stop_on_problems()
        return self._tables["settings"]

    def _stop_on_problems(self) -> None:
        if self._problems:
            raise InputError(self._problems[:_MAX_PROBLEMS])

    def _read(self, path: Path) -> None:
        sheets = read_sheets(path)
        found = [(sheet, *rows_of(sheet, self._builder, self._problems)) for sheet in sheets]
        for sheet, table, table_rows in found:
            if table == "loads" and _GENERATION.search(Path(sheet.label).name):
                self._builder.leave_out(
                    "sheets", sheet.label, "generation, which tables cannot hold"
                )
            elif table:
                if self._tables[table]:
                    warn(f"{sheet.label} is added to the {table} of {self._tables[table][0].file}")
                self._tables[table] += table_rows
            elif sheet.rows:
                self._builder.leave_out("sheets", sheet.label, "no known header")
        if not any(table for _, table, _ in found):
            wanted = "; ".join(f"{name}: {', '.join(keys)}" for name, (keys, _) in TABLES.items())
            self._problems.append(
                Problem(str(path), None, "", f"no row is a known header ({wanted})")
            )

    def _add(self, table: str, table_row: TableRow, fallback: str, item: Item) -> str:
        given = table_row.values.get("name", "")
        if given in self._builder.data[table]:
            row = self._builder.origins[table, given][1]
            self._problems.append(
                table_row.problem("name", f"'{given}' is already in row {row}; rename one")
            )
        name = self._builder.add(table, given or fallback, {**item, "name": None})
        self._builder.origins[table, name] = (table_row.file, table_row.row)
        return name

    def _lines(self) -> None:
        # A conductor's figures need stand in only one of its rows.
        defined = {}
        for table_row in reversed(self._tables["lines"]):
            if {"conductor", "r_ohm_per_km", "x_ohm_per_km"} <= table_row.values.keys():
                defined[table_row.values["conductor"]] = _figures(table_row)
        pairs = set()
        for table_row in self._tables["lines"]:
            values = table_row.values
            kind, fallback = values.get("conductor", ""), f"{values['from']}-{values['to']}"
            listed = _BY_NORMALISED_NAME.get(normalised(kind))
            figures = {
                **CATALOGUE.get(listed or "", {}),
                **defined.get(kind, {}),
                **_figures(table_row),
            }
            if not {"r_ohm_per_km", "x_ohm_per_km"} <= figures.keys():
                advice = (
                    f"'{kind}' is not in the catalogue; {suggest(kind, CATALOGUE)} Or"
                    if kind
                    else "name one, or"
                )
                self._problems.append(
                    table_row.problem("conductor", f"{advice} give r_ohm_per_km and x_ohm_per_km")
                )
            conductor = self._builder.conductor(
                listed or kind or values.get("name", fallback), figures
            )
            self._builder.origins.setdefault(
                ("conductors", conductor), (table_row.file, table_row.row)
            )
            line = {
                "from": values["from"],
                "to": values["to"],
                "sections": [{"conductor": conductor, "km": values["km"]}],
            }
            name = self._add("lines", table_row, fallback, line)
            if (pair := frozenset((line["from"], line["to"]))) in pairs:
                warn(
                    str(
                        table_row.problem(
                            "", "a second line between these buses; it is taken as parallel"
                        )
                    )
                )
            pairs.add(pair)
            if values.get("open") or values.get("status") == "open":
                self._builder.add(
                    "switches",
                    f"{name} tie",
                    {"line": name, "at": values["to"], "normally_open": True},
                )

    def _sources(self, source_bus: str | None) -> None:
        for table_row in self._tables["sources"]:
            self._add(
                "sources", table_row, table_row.values["bus"], {**table_row.values, "kv": None}
            )
        if self._tables["sources"]:
            if source_bus:
                raise input_error("source", "the tables name their sources; give one or the other")
            return
        ends = self._branches()
        fed = {second for _, second in ends}
        heads = list(dict.fromkeys(first for first, _ in ends if first not in fed))
        if source_bus is None and len(heads) != 1:
            raise input_error(
                "source",
                f"no bus stands out as the source; "
                f"name it with --source, such as '{(heads or ends[0])[0]}'",
            )
        bus = source_bus or heads[0]
        if source_bus is None:
            warn(f"the source is taken to be at '{bus}', which no line leads to; check that")
        name = self._builder.add("sources", bus, {"bus": source_bus})
        self._builder.assume("sources", name, "bus", bus)

    def _branches(self) -> list[tuple[str, str]]:
        data = self._builder.data
        return [(unit["hv"], unit["lv"]) for unit in data["transformers"].values()] + [
            (line["from"], line["to"]) for line in data["lines"].values()
        ]

    def _buses(self) -> None:
        """Voltages spread along lines: from the sources, or else from the transformers' plates."""
        data, neighbours = self._builder.data, defaultdict(list)
        for line in data["lines"].values():
            neighbours[line["from"]].append(line["to"])
            neighbours[line["to"]].append(line["from"])
        for table, keys in (("transformers", ("hv", "lv")), ("lines", ("from", "to"))):
            for name, item in data[table].items():
                for key in keys:
                    data["buses"].setdefault(item[key], {})
                    self._builder.origins.setdefault(
                        ("buses", item[key]), self._builder.origins[table, name]
                    )
        first_spelling: dict[str, str] = {}
        for bus in data["buses"]:
            if (first := first_spelling.setdefault(bus.casefold(), bus)) != bus:
                warn(f"'{first}' and '{bus}' are taken as two buses; is one a slip?")
        for each in self._tables["sources"]:
            self._builder.origins["buses", each.values["bus"]] = (each.file, each.row)
        given = [(each.values["bus"], each.values["kv"], "") for each in self._tables["sources"]]
        nameplate_voltages = [
            (unit[side], _nominal_kv(unit[f"{side}_kv"]), "from the transformer's plate")
            for unit in data["transformers"].values()
            for side in ("hv", "lv")
        ]
        default_kv = self._builder.defaults["kv"]

        def without_voltage(bus: str) -> list[tuple[str, None]]:
            return [(other, None) for other in neighbours[bus] if not data["buses"][other]]

        for root, kv, guess in [
            *given,
            *nameplate_voltages,
            *((bus, default_kv, f"{default_kv:g}") for bus in data["buses"]),
        ]:
            if data["buses"].get(root) == {}:
                data["buses"][root].update({} if guess else {"kv": kv})
                self._builder.assume("buses", root, "kv", kv, guess)
                for bus in list(breadth_first([root], without_voltage))[1:]:
                    data["buses"][bus]["kv"] = kv


def _figures(table_row: TableRow) -> Item:
    return {
        key: table_row.values[key]
        for key in (*PER_KM, "rating_a", "cable")
        if key in table_row.values
    }


def _nominal_kv(rated_kv: float) -> float:
    """A winding is often rated some percent above its network."""
    usual_kv = (0.4, 6, 10, 11, 15, 20, 22, 30, 33, 35, 66, 110, 132, 150, 220, 400)
    return max((kv for kv in usual_kv if kv <= rated_kv <= 1.06 * kv), default=rated_kv)
