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
_INSULATION_KV = (1, 3.6, 7.2, 12, 17.5, 24, 36, 52, 72.5, 123, 145)  # Um of IEC 60038
_MOST_RATING_TO_NETWORK = 2.5
# Networks whose voltage to neutral is not itself a usual voltage between phases.
_FOUR_WIRE_KV = (0.4, 4.16, 10, 11, 12, 12.47, 13.2, 13.8, 15, 20, 22, 24.94, 33, 34.5)


def _network_kv_of(load: TableRow) -> float:
    """A load on one phase may give its voltage to neutral. Zero if it gives none."""
    kv = float(load.values.get("kv", 0))
    if load.values.get("phases", "").count("L") != 1 or kv in _FOUR_WIRE_KV:
        return kv
    fitting = (
        each for each in _FOUR_WIRE_KV if math.isclose(each, math.sqrt(3) * kv, rel_tol=0.005)
    )
    return next(fitting, kv)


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
        for row in tables.rows["sources"] + tables.rows["buses"]:
            if "kv" in row.values and row.values["bus"] in self._buses:
                self._give(row, row.values["bus"])
        self._give_from_lines()
        for bus, kv, how in self._hints():
            if bus in self._buses and "kv" not in self._buses[bus]:
                self._builder.assume("buses", bus, "kv", kv, how or f"{kv:g}")
                if how == _OF_LOAD:
                    warn(
                        f"by its load, the lines at '{bus}' are taken to have {kv:g} kV; check that"
                    )
                reached = self._spread(bus, kv)
                self._by_default.update(() if how or "kv" in tables.assume else reached)
        self._warn_of_other_voltages()

    def _joined_to(self, root: str) -> list[str]:
        return list(breadth_first([root], self._neighbours.__getitem__))

    def _spread(self, root: str, kv: float) -> list[str]:
        reached = self._joined_to(root)
        for bus in reached:
            self._buses[bus]["kv"] = kv
        return reached

    def _give(self, row: TableRow, bus: str) -> None:
        kv = row.values["kv"]
        if not (earlier := self._given_in.get(bus)):
            self._builder.origins["buses", bus] = (row.file, row.row)
            self._given_in |= dict.fromkeys(self._spread(bus, kv), row)
        elif not math.isclose(kv, self.kv(bus), rel_tol=1e-3):
            message = (
                f"{kv:g} kV differs from the {self.kv(bus):g} kV of {earlier.file}:{earlier.row}, "
                "and no transformer lies between; correct one, or add a table of transformers"
            )
            self._tables.refuse(row, "kv", message)

    def _give_from_lines(self) -> None:
        """A line's voltage may be its insulation's, and so above what the other tables state."""
        rows = [row for row in self._tables.rows["lines"] if "kv" in row.values]
        stated = {bus: self.kv(bus) for bus in self._given_in}
        for root, plate_kv, _ in self._plates() if rows else ():
            if root not in stated:
                stated |= dict.fromkeys(self._joined_to(root), plate_kv)
        chosen_kv = self._tables.assume.get("kv")
        doubts: dict[str, TableRow] = {}
        for row in rows:
            bus, kv = row.values["from"], row.values["kv"]
            is_class = kv in _INSULATION_KV
            other_kv = stated.get(bus, chosen_kv if is_class else None)
            margin = 1.001 if is_class or self.is_given(bus) else 1.1  # a plate is only close
            if other_kv and margin * other_kv < kv <= _MOST_RATING_TO_NETWORK * other_kv:
                doubt = f"{kv:g} kV is taken as the line's rating, in a network of {other_kv:g} kV"
                doubts.setdefault(doubt, row)
                continue
            self._give(row, bus)
            if bus not in stated and (is_class or chosen_kv not in (None, kv)):
                doubts.setdefault(f"{kv:g} kV is taken as the network's voltage", row)
        for doubt, row in doubts.items():
            warn(str(row.problem("kv", f"{doubt}; check that")))

    def _plates(self) -> Iterator[tuple[str, float, str]]:
        for row in self._tables.rows["transformers"]:
            for side in ("hv", "lv"):
                if rated_kv := row.values.get(f"{side}_kv"):
                    yield row.values[side], *self._beside_plate(rated_kv)

    def _hints(self) -> Iterator[tuple[str, float, str]]:
        tables = self._tables
        yield from self._plates()
        if "kv" not in tables.assume:
            if stated_kv := tables.in_titles("kv"):
                yield from ((bus, stated_kv, "the base in a title") for bus in self._buses)
            # A load of low voltage usually stands behind a transformer that no table lists.
            of_loads = [(_network_kv_of(row), row.values["bus"]) for row in tables.rows["loads"]]
            yield from ((bus, kv, _OF_LOAD) for kv, bus in sorted(of_loads, reverse=True) if kv > 1)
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
            bus, kv = row.values["bus"], _network_kv_of(row)
            if kv and bus in self._buses and not math.isclose(kv, self.kv(bus), rel_tol=0.1):
                message = f"this load's {kv:g} kV is not its bus's {self.kv(bus):g} kV, which holds"
                advice = f"; if the lines have {kv:g} kV, add --assume kv={kv:g}"
                warn(str(row.problem("kv", message + advice * self.is_default(bus))))
                return
