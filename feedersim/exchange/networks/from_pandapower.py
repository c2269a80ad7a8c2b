"""A pandapower net, added to a `NetworkBuilder` row by row. A bad row costs only its element."""

import json
import math
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress

from feedersim.exchange.networks import pandapower_branches as branches
from feedersim.exchange.networks import pandapower_shunts as shunts
from feedersim.exchange.networks import pandapower_transformers as transformers
from feedersim.exchange.networks.network_builder import Item, NetworkBuilder
from feedersim.exchange.networks.pandapower_file import Net
from feedersim.exchange.networks.pandapower_rows import (
    BadElementError,
    ImportTarget,
    Row,
    UnusedElementError,
)
from feedersim.files.errors import InputError, Problem, input_error
from feedersim.graph import breadth_first
from feedersim.model.network import Bus
from feedersim.model.network.connectivity import clock_numbers
from feedersim.model.network.transformers import parse_vector_group, third_winding

Reader = Callable[[ImportTarget, Row], None]

_READERS: dict[str, Reader] = {
    "ext_grid": shunts.read_grid,
    "trafo": transformers.read_transformer,
    "trafo3w": transformers.read_three_windings,
    "line": branches.read_line,
    "impedance": branches.read_impedance,
    "load": shunts.read_load,
    "asymmetric_load": shunts.read_asymmetric_load,
    "gen": shunts.read_synchronous_generator,
    "sgen": shunts.read_static_generator,
    "motor": shunts.read_motor,
    "shunt": shunts.read_shunt,
    "switch": branches.read_switch,
}
_NOT_ELEMENTS = ("measurement", "pwl_cost", "poly_cost", "group", "substation", "loadcases")
_NOT_MODELLED = {
    **dict.fromkeys(
        ("ward", "xward"), "not modelled, so its share of a fault is missing; make it an ext_grid"
    ),
    "storage": "not modelled; if it feeds a fault, make it an sgen",
}
_MAX_PROBLEMS = 10


class PandapowerImport:
    def __init__(self, net: Net, builder: NetworkBuilder, label: str) -> None:
        self._net, self._builder, self._label = net, builder, label
        self._target = ImportTarget(net, builder)
        self._problems: dict[str, list[Problem]] = defaultdict(list)

    def run(self) -> None:
        self._builder.data["name"] = str(self._net.get("name") or "")
        if frequency_hz := self._net.get("f_hz"):
            self._builder.data["frequency_hz"] = frequency_hz
        self._each("bus", _read_bus)
        self._apply_switches()
        for table, reader in _READERS.items():
            self._each(table, reader)
        for table, rows in self._net.items():
            if isinstance(rows, dict) and _is_unread_element(table):
                self._each(table, _refuse)
        self._builder.drop_islands()
        self._refuse_if_little_is_left()
        self._refer_angles()

    def _each(self, table: str, read: Reader) -> None:
        for row in self._target.rows(table):
            try:
                if not row.flag("in_service", True):
                    raise UnusedElementError("out of service")
                read(self._target, row)
            except UnusedElementError as error:
                self._builder.leave_out(table, row.name, str(error))
            except (BadElementError, ArithmeticError) as error:
                why = (
                    str(error) if isinstance(error, BadElementError) else "a value is out of range"
                )
                self._builder.leave_out(table, row.name, why)
                problem = Problem(self._label, None, f"{table} '{row.name}'", why)
                self._problems[table].append(problem)

    def _refuse_if_little_is_left(self) -> None:
        """A column that is wrong throughout is no single bad element."""
        data = self._builder.data
        problems = [
            problem
            for table in ("bus", "line", "trafo")
            if 1 < len(self._problems[table]) == len(self._net.get(table, ()))
            for problem in self._problems[table]
        ]
        if not problems and not data["sources"]:
            problems = self._problems["ext_grid"] or self._problems["bus"]
            if not problems:
                message = "the net has no ext_grid in service; add one as the source"
                raise input_error(self._label, message)
        if not problems and len(data["buses"]) <= len(data["sources"]):
            tables = ("bus", "trafo", "trafo3w", "line", "impedance")
            problems = [problem for table in tables for problem in self._problems[table]]
        if (more := len(problems) - _MAX_PROBLEMS) > 0:
            problems = [
                *problems[:_MAX_PROBLEMS],
                Problem(self._label, None, "", f"and {more} more"),
            ]
        if problems:
            raise InputError(problems)

    def _apply_switches(self) -> None:
        """Merge the buses that a closed switch without impedance joins; note the open windings."""
        target, joined = self._target, defaultdict(list)
        for row in target.rows("switch"):
            with suppress(BadElementError, UnusedElementError):  # reading it says why
                kind, ends = row.text("et"), (row.number("element"), row.number("bus"))
                if kind in branches.TRANSFORMER_TABLES and not row.flag("closed"):
                    target.open_windings.add((branches.TRANSFORMER_TABLES[kind], *ends))
                elif kind == "b" and _is_bare_joint(target, row):
                    joined[ends[0]].append((ends[1], None))
                    joined[ends[1]].append((ends[0], None))
        for root in sorted(joined):
            kept = target.buses[root]
            for index in breadth_first([root], lambda bus: joined.pop(bus, ())):
                if (name := target.buses[index]) != kept:
                    target.buses[index] = kept
                    del self._builder.data["buses"][name]
                    why = "merged over a closed switch"
                    self._builder.leave_out("bus", f"{name} (now {kept})", why)

    def _refer_angles(self) -> None:
        """A source's angle leaves out the shift of the transformers, which va_degree may hold."""
        data = self._builder.data
        first, *others = data["sources"].values()
        if not others:
            return
        cut = {
            switch.get("line") for switch in data["switches"].values() if switch["normally_open"]
        }
        links = [line for name, line in data["lines"].items() if name not in cut]
        links += [x for x in data["switches"].values() if "from" in x and not x["normally_open"]]
        shifts = [(x["from"], x["to"], 0) for x in (*links, *data["series_impedances"].values())]
        for unit in data["transformers"].values():
            group = parse_vector_group(unit["vector_group"])
            shifts.append((unit["hv"], unit["lv"], group.clock))
            if third := unit.get("tertiary", {}).get("bus"):
                shifts.append((unit["hv"], third, third_winding(unit["vector_group"]).clock or 0))
        lags = clock_numbers([source["bus"] for source in (first, *others)], shifts)
        reference_deg = first.get("angle_deg", 0)
        for source in others:
            given_deg = source.get("angle_deg", 0)
            referred_deg = math.remainder(given_deg + 30 * lags[source["bus"]], 360)
            apart = [abs(math.remainder(x - reference_deg, 360)) for x in (referred_deg, given_deg)]
            if apart[0] < apart[1]:
                source["angle_deg"] = referred_deg


def _is_bare_joint(target: ImportTarget, row: Row) -> bool:
    is_level = target.kv(target.bus(row)) == target.kv(target.bus(row, "element"))
    return is_level and row.flag("closed") and not row.number("z_ohm", 0)


def _is_unread_element(table: str) -> bool:
    is_data = table in _NOT_ELEMENTS or table.endswith("_geodata") or "characteristic" in table
    return not is_data and table != "bus" and table not in _READERS


def _refuse(_: ImportTarget, row: Row) -> None:
    raise UnusedElementError(_NOT_MODELLED.get(row.table, "not modelled"))


def _read_bus(target: ImportTarget, row: Row) -> None:
    bus = {"kv": row.positive("vn_kv"), **_place(target, row)}
    target.buses[row.index] = target.add("buses", Bus, row.name, bus)


def _place(target: ImportTarget, row: Row) -> Item:
    geo, older = row.cells.get("geo"), target.net.get("bus_geodata", {}).get(row.index, {})
    try:
        point = (json.loads(geo) if isinstance(geo, str) else geo) or {}
        x, y = point.get("coordinates", (older.get("x"), older.get("y")))[:2]
        if x is None or y is None:
            return {}
        if math.isfinite(x) and math.isfinite(y):
            return {"x": x, "y": y}
    except (AttributeError, KeyError, TypeError, ValueError, RecursionError):
        pass
    target.ignore(row, "geo", "it is not a point")
    return {}
