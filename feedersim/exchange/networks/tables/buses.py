"""The buses that the branches name, each with its voltage."""

import math
from collections import defaultdict
from collections.abc import Iterator

from feedersim.exchange.networks.tables.collection import TableCollection, some
from feedersim.exchange.networks.tables.rows import TableRow
from feedersim.files.errors import warn
from feedersim.graph import breadth_first

ENDS = {"transformers": ("hv", "lv"), "lines": ("from", "to"), "switches": ("from", "to")}

_OF_LOAD = "that of its load"
# Plates that are some percent above a network of 50 Hz, and are no network's own voltage.
_NETWORK_KV_OF_PLATE = {
    **{0.41: 0.4, 0.42: 0.4, 3.15: 3, 6.3: 6, 10.5: 10, 11.5: 11, 15.75: 15, 20.5: 20, 21: 20},
    **{23.1: 22, 31.5: 30, 36.75: 35, 115.5: 110, 121: 110, 231: 220, 410: 400, 420: 400},
}


def ends_of(tables: TableCollection) -> Iterator[tuple[TableRow, str, str]]:
    for table, (first, second) in ENDS.items():
        yield from ((row, row.values[first], row.values[second]) for row in tables.rows[table])


class TableVoltages:
    """Voltages spread along lines: from where a table gives one, or else from the best hint."""

    def __init__(self, tables: TableCollection) -> None:
        self._tables, self._builder = tables, tables.builder
        self._buses = tables.builder.data["buses"]
        self._neighbours: dict[str, list[tuple[str, None]]] = defaultdict(list)
        self._given_in: dict[str, TableRow] = {}
        self._by_default: set[str] = set()

    def kv(self, bus: str) -> float:
        return float(self._buses.get(bus, {}).get("kv", self._builder.defaults["kv"]))

    def is_given(self, bus: str) -> bool:
        return bus in self._given_in

    def is_default(self, bus: str) -> bool:
        return bus in self._by_default

    def add_buses(self) -> None:
        tables = self._tables
        for row, *ends in ends_of(tables):
            for bus in ends:
                self._buses.setdefault(bus, {})
                self._builder.origins.setdefault(("buses", bus), (row.file, row.row))
        for row in tables.rows["lines"] + tables.rows["switches"]:
            self._neighbours[row.values["from"]].append((row.values["to"], None))
            self._neighbours[row.values["to"]].append((row.values["from"], None))
        first_spelling: dict[str, str] = {}
        for bus in self._buses:
            if (first := first_spelling.setdefault(bus.casefold(), bus)) != bus:
                warn(f"'{first}' and '{bus}' are taken as two buses; is one a slip?")
        self._read_table_of_buses()
        for table, key in (("sources", "bus"), ("buses", "bus"), ("lines", "from")):
            for row in tables.rows[table]:
                if "kv" in row.values and row.values[key] in self._buses:
                    self._give(row, row.values[key])
        for bus, kv, how in self._hints():
            if bus in self._buses and "kv" not in self._buses[bus]:
                self._builder.assume("buses", bus, "kv", kv, how or f"{kv:g}")
                if how == _OF_LOAD:
                    warn(f"the lines at '{bus}' are taken to have its load's {kv:g} kV; check that")
                reached = self._spread(bus, kv)
                self._by_default.update(() if how or "kv" in tables.assume else reached)
        self._warn_of_other_voltages()

    def _spread(self, root: str, kv: float) -> list[str]:
        reached = list(breadth_first([root], self._neighbours.__getitem__))
        for bus in reached:
            self._buses[bus]["kv"] = kv
        return reached

    def _give(self, row: TableRow, bus: str) -> None:
        kv = row.values["kv"]
        if not (earlier := self._given_in.get(bus)):
            self._builder.origins["buses", bus] = (row.file, row.row)
            self._given_in |= dict.fromkeys(self._spread(bus, kv), row)
        elif not math.isclose(kv, self.kv(bus), rel_tol=1e-6):
            message = (
                f"{kv:g} kV differs from the {self.kv(bus):g} kV of {earlier.file}:{earlier.row}, "
                "and no transformer lies between; correct one, or add a table of transformers"
            )
            self._tables.refuse(row, "kv", message)

    def _hints(self) -> Iterator[tuple[str, float, str]]:
        tables = self._tables
        for row in tables.rows["transformers"]:
            for side in ("hv", "lv"):
                if rated_kv := row.values.get(f"{side}_kv"):
                    yield row.values[side], *self._beside_plate(rated_kv)
        if "kv" not in tables.assume:
            if stated_kv := tables.in_titles("kv"):
                yield from ((bus, stated_kv, "the base in a title") for bus in self._buses)
            for row in tables.rows["loads"]:
                if row.values.get("kv"):
                    yield row.values["bus"], row.values["kv"], _OF_LOAD
        yield from ((bus, self._builder.defaults["kv"], "") for bus in self._buses)

    def _beside_plate(self, rated_kv: float) -> tuple[float, str]:
        chosen_kv = self._tables.assume.get("kv")
        if chosen_kv and abs(rated_kv / chosen_kv - 1) <= 0.1 + 1e-9:
            return chosen_kv, f"{chosen_kv:g}"
        if self._tables.frequency_hz == 50 and (kv := _NETWORK_KV_OF_PLATE.get(rated_kv)):
            return kv, f"{kv:g}, as is usual behind a plate of {rated_kv:g}"
        return rated_kv, "from the transformer's plate"

    def _read_table_of_buses(self) -> None:
        rows, listed = self._tables.rows["buses"], set()
        for row in rows:
            listed.add(bus := row.values["bus"])
            if bus not in self._buses:
                self._builder.leave_out("buses", bus, "no line or transformer ends there")
            elif {"x", "y"} <= row.values.keys():
                self._buses[bus].update(x=row.values["x"], y=row.values["y"])
        missing = [bus for bus in self._buses if bus not in listed]
        if rows and len(missing) == len(self._buses):
            flag = f"--column '{rows[0].sheet}:columnN=bus'"
            advice = f"if column N has the names that they use, add {flag}"
            self._tables.refuse(rows[0], "bus", f"no line ends at any of these buses; {advice}")
        elif rows and missing:
            warn(f"the table of buses lacks {some(missing)}; is that a slip?")

    def _warn_of_other_voltages(self) -> None:
        for row in self._tables.rows["loads"]:
            bus, kv = row.values["bus"], row.values.get("kv")
            if kv and bus in self._buses and not math.isclose(kv, self.kv(bus), rel_tol=0.1):
                message = f"this load's {kv:g} kV is not its bus's {self.kv(bus):g} kV, which holds"
                warn(str(row.problem("kv", message)))
                return
