"""pandapower's lines, impedances and switches."""

import math

from feedersim.exchange.networks.network_builder import Item
from feedersim.exchange.networks.pandapower_rows import (
    BadElementError,
    Guess,
    ImportTarget,
    Row,
    UnusedElementError,
    rounded,
)
from feedersim.model.catalogue import typical
from feedersim.model.network.lines import Conductor, Line
from feedersim.model.network.series_elements import SeriesImpedance, Switch

TRANSFORMER_TABLES = {"t": "trafo", "t3": "trafo3w"}  # by a switch's `et`

_SWITCH_R_TO_X = 2  # as calc_sc splits z_ohm
_END_TEMPERATURE_C = float(Conductor.model_fields["end_temperature_c"].default)
_SHUNT_PARTS = [f"{part}{end}{order}_pu" for part in "gb" for end in "ft" for order in ("", "0")]


def _ends(target: ImportTarget, row: Row, first: str = "from_bus", second: str = "to_bus") -> Item:
    ends = {"from": target.bus(row, first), "to": target.bus(row, second)}
    if ends["from"] == ends["to"]:
        is_switch = row.table == "switch"
        raise UnusedElementError(
            "its buses are merged" if is_switch else "both ends are on one bus"
        )
    return ends


def read_line(target: ImportTarget, row: Row) -> None:
    ends, count = _ends(target, row), row.positive("parallel", 1)
    figures: Item = {k: rounded(row.number(k) / count) for k in ("r_ohm_per_km", "x_ohm_per_km")}
    figures["c_nf_per_km"] = target.if_usable(row, "c_nf_per_km", Conductor, "c_nf_per_km", count)
    # Converters write zeros for a zero sequence that they do not have.
    zero = {key: row.optional(key, 1 / count) for key in ("r0_ohm_per_km", "x0_ohm_per_km")}
    if any(zero.values()):
        figures |= zero
    if any(zero.values()) or row.optional("c0_nf_per_km"):
        figures["c0_nf_per_km"] = row.optional("c0_nf_per_km", count)
    figures["rating_a"] = target.rating_a(row, "max_i_ka", count * row.number("df", 1))
    figures["end_temperature_c"] = target.if_usable(
        row, "endtemp_degree", Conductor, "end_temperature_c"
    )
    figures["cable"] = {"cs": True, "ol": False}.get(row.text("type"))
    figures = {key: value for key, value in figures.items() if value is not None}

    kind = (row.text("std_type") or row.name) + (f" × {count:g}" if count != 1 else "")
    section = {"conductor": kind, "km": row.positive("length_km")}
    line = {**ends, "sections": [section]}
    target.check("conductors", Conductor, typical(figures) | figures)
    target.check("lines", Line, line)
    builder = target.builder
    section["conductor"] = conductor = builder.conductor(kind, figures)
    builder.assume("conductors", conductor, "end_temperature_c", _END_TEMPERATURE_C)
    target.lines[row.index] = builder.add("lines", row.name, line)


def read_impedance(target: ImportTarget, row: Row) -> None:
    item = _ends(target, row)
    base_ohm = target.kv(item["from"]) ** 2 / row.positive("sn_mva")
    for part in "rx":
        row.number(f"{part}ft_pu")
        for order in ("", "0"):
            there, back = (row.optional(f"{part}{way}{order}_pu", base_ohm) for way in ("ft", "tf"))
            if back is not None and not math.isclose(there or 0, back, rel_tol=1e-6):
                raise UnusedElementError("not modelled, as it differs in its two directions")
            item[f"{part}{order}_ohm"] = there
    guesses = {f"{x}0_ohm": Guess(item[f"{x}_ohm"], "as the positive sequence") for x in "rx"}
    target.add("series_impedances", SeriesImpedance, row.name, item, guesses)
    for key in _SHUNT_PARTS:
        if row.cells.get(key):
            target.ignore(row, key, "only the series part is modelled")


def read_switch(target: ImportTarget, row: Row) -> None:
    state = {"normally_open": not row.flag("closed"), "rating_a": target.rating_a(row, "in_ka")}
    match row.text("et"):
        case "b":
            _read_coupler(target, row, state)
        case "l":
            _read_line_switch(target, row, state)
        case "t" | "t3" as kind:
            unit = target.net.get(TRANSFORMER_TABLES[kind], {}).get(row.number("element"), {})
            if row.number("bus") not in [unit.get(f"{side}_bus") for side in ("hv", "mv", "lv")]:
                raise BadElementError("its bus is not at its transformer, so it opens nothing")
            raise UnusedElementError("at a transformer")
        case _:
            raise BadElementError("et is none of b, l, t and t3")


def _read_coupler(target: ImportTarget, row: Row, state: Item) -> None:
    item = _ends(target, row, "bus", "element") | state
    if z_ohm := row.number("z_ohm", 0):
        x_ohm = row.positive("z_ohm", z_ohm) / math.hypot(_SWITCH_R_TO_X, 1)
        item |= {"r_ohm": rounded(_SWITCH_R_TO_X * x_ohm), "x_ohm": rounded(x_ohm)}
    target.add("switches", Switch, row.name, item)


def _read_line_switch(target: ImportTarget, row: Row, state: Item) -> None:
    if (name := target.lines.get(row.number("element"))) is None:
        raise UnusedElementError("its line is left out")
    line, at = target.builder.data["lines"][name], target.buses.get(row.number("bus"))
    if at is None or at not in (line["from"], line["to"]):
        if not state["normally_open"]:
            raise BadElementError("its bus is not an end of its line")
        # Leaving an open switch out would close a ring.
        at = line["from"]
        target.ignore(row, "bus", "it is not an end of the line, which is opened at its from_bus")
    if row.cells.get("z_ohm"):
        target.ignore(row, "z_ohm", "as in pandapower, it counts only between two buses")
    if existing := target.line_switches.get((name, at)):
        target.builder.data["switches"][existing]["normally_open"] |= state["normally_open"]
        raise UnusedElementError("merged with another in the same place")
    item = {"line": name, "at": at, **state}
    target.line_switches[name, at] = target.add("switches", Switch, row.name, item)
