"""Rows of loads, generators, motors and capacitors, added to the network."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator

from feedersim.exchange.networks.network_builder import Item
from feedersim.exchange.networks.tables.collection import TableCollection, some
from feedersim.exchange.networks.tables.lines import parallel_count
from feedersim.exchange.networks.tables.rows import TableRow
from feedersim.exchange.networks.tables.units import words
from feedersim.files.errors import warn
from feedersim.model.fault_types import THREE_PHASE
from feedersim.model.network.shunts import Generator, Motor

_KINDS = {
    "induction": r"induction|async.*|dfig",
    "inverter": r"inverters?|converters?|pvs?|(ph|f)oto[vw]olta.*|solar.*|batter(y|ies)|bess"
    r"|storages?|speicher",
    "synchronous": r"sync.*|diesels?|chps?|bhkw|gensets?|hydro.*|gas|biogas|biomass|steam|engine",
}
_NO_KIND = re.compile(r"gen(erators?)?|dg|der|wind|res|pq|pv|\d+")
_FAULT_FIGURE = {
    "synchronous": "xd_percent",
    "inverter": "current_limit_pu",
    "induction": "locked_rotor_pu",
}
_MOTOR_KW_PER_KVA = 0.8  # the power factor times the efficiency
_MOST_SUBTRANSIENT_PERCENT = 60  # X"d is 10 to 35 %, and Xd is above 80 %
_PAIRS = ("L1-L2", "L2-L3", "L3-L1")


def convert_per_unit_loads(tables: TableCollection) -> None:
    for row in tables.rows["loads"] + tables.rows["buses"] + tables.rows["lines"]:
        for key, absolute in (("p_pu", "kw"), ("q_pu", "kvar")):
            if (power_pu := row.values.pop(key, None)) is None or absolute in row.values:
                continue
            if not (mva := row.values.get("base_mva") or tables.figure("base_mva", row.file)):
                tables.refuse(row, key, "needs a base power; add --assume base_mva=MVA")
                return
            row.values[absolute] = 1000 * mva * power_pu


def add_shunts(tables: TableCollection, slack_buses: set[str]) -> None:
    for row in tables.rows["loads"]:
        _add_load(tables, row)
    for row in _without_repeats(tables, "loads", tables.rows["buses"]):
        _add_load(tables, row, if_any=True)
    _add_loads_beside_lines(tables)
    generators = []
    for row in tables.rows["loads"] + tables.rows["buses"]:
        for key, kind in (("gen_kw", ""), ("pv_kw", "inverter")):
            if row.values.get(key):
                values = {"bus": row.values["bus"], "kw": row.values[key], "description": kind}
                generators.append(TableRow(row.file, row.row, values))
    generators = _without_repeats(tables, "generators", generators)
    _add_generators(tables, tables.rows["generators"] + generators, slack_buses)
    for row in tables.rows["motors"]:
        for _ in range(parallel_count(tables, row)):
            _add_motor(tables, row)
    for row in tables.rows["capacitors"]:
        for bank in _by_phase(tables, row, ("kvar",), row.values):
            if bank.get("kvar"):
                tables.add("capacitors", row, _fallback_name(row, bank), bank)


def _without_repeats(tables: TableCollection, table: str, rows: list[TableRow]) -> list[TableRow]:
    """A table of buses often gives again the power that `table` has at each bus."""
    listed_kw: dict[str, float] = defaultdict(float)
    for row in tables.rows[table]:
        listed_kw[row.values["bus"]] += row.values.get("kw", row.values.get("rated_kw", 0))
    kept, added = [], []
    for row in rows:
        bus, kw = row.values["bus"], row.values.get("kw")
        if kw and math.isclose(kw, listed_kw.get(bus, 0), rel_tol=0.005):
            why = f"the table of {table} has the same power there, so it counts once"
            tables.builder.leave_out("buses", bus, why, "kw")
            continue
        kept.append(row)
        added += [bus] if kw and bus in listed_kw else []
    if added:
        warn(f"two tables have {table} at {some(added)}, and they are added; check that")
    return kept


def _fallback_name(row: TableRow, item: Item) -> str:
    is_part = "phases" in item and "phases" not in row.values
    return f"{item['bus']} {item['phases']}" if is_part else str(item["bus"])


def _is_delta(row: TableRow) -> bool | None:
    spelt = {*words(row.values.get("connection", ""))}
    if spelt & {"delta", "d", "between", "δ"}:
        return True
    return False if spelt & {"wye", "y", "yg", "yn", "star", "neutral"} else None


def _by_phase(
    tables: TableCollection, row: TableRow, keys: tuple[str, ...], values: Item
) -> Iterator[Item]:
    """One item for the row, or one for each phase that has its own columns and differs."""
    is_delta = _is_delta(row)
    whole = {"bus": values["bus"], **{key: values[key] for key in keys if key in values}}
    parts = [{key: values[f"l{n}_{key}"] for key in keys if f"l{n}_{key}" in values} for n in "123"]
    if not any(parts):
        if phases := values.get("phases"):
            whole["phases"] = phases
        # A wye of three phases need not be earthed, and earthing it would feed an earth fault.
        if is_delta is False and phases and phases.count("L") == 2:
            whole["connection"] = "to_neutral"
        yield whole
        return
    for key in whole.keys() & keys:
        if not math.isclose(whole[key], sum(part.get(key, 0) for part in parts), rel_tol=0.02):
            tables.refuse(row, key, "is not the sum of the phases' columns; keep one of the two")
    if parts[0] == parts[1] == parts[2]:
        yield {"bus": values["bus"], **{key: 3 * value for key, value in parts[0].items()}}
        return
    for pole, part in enumerate(parts):
        if any(part.values()):
            phases = _PAIRS[pole] if is_delta else f"L{pole + 1}"
            yield {"bus": values["bus"], "phases": phases, **part}


def _add_load(tables: TableCollection, row: TableRow, if_any: bool = False) -> None:
    values, builder = dict(row.values), tables.builder
    factor = values.get("power_factor")
    if factor is not None and not 0 < factor <= 1:
        tables.refuse(row, "power_factor", "must be above 0, and 1 at most")
        return
    guessed = "kva" in values and not values.keys() & {"kw", "l1_kw", "l2_kw", "l3_kw"}
    if guessed and factor is None and abs(values.get("kvar", math.inf)) <= values["kva"]:
        values["kw"], guessed = math.sqrt(values["kva"] ** 2 - values["kvar"] ** 2), False
    elif guessed:
        values["kw"] = values["kva"] * (factor or builder.defaults["power_factor"])
    loads = list(_by_phase(tables, row, ("kw", "kvar"), values))
    total_kw, customers = sum(load.get("kw", 0) for load in loads), values.get("customers")
    if if_any and not (customers or any(load.get("kw") or load.get("kvar") for load in loads)):
        return
    shared = 0
    for place, load in enumerate(loads, start=1):
        kw = load.setdefault("kw", 0)
        if factor:
            load.setdefault("kvar", kw * math.tan(math.acos(factor)))
        for key in load.keys() & {"kw", "kvar"}:
            load[key] = float(f"{load[key] * values.get('scaling', 1):.12g}")
        share = kw / total_kw if total_kw else 1 / len(loads)
        if customers is not None:
            is_last = place == len(loads)
            load["customers"] = customers - shared if is_last else math.floor(customers * share)
            shared += load["customers"]
        load["transformer_kva"] = share * values.get("transformer_kva", 0) or None
        kw = load.pop("kw") if guessed and factor is None else None
        name = tables.add("loads", row, _fallback_name(row, load), load)
        if kw is not None:
            how = f"from kVA, at a power factor of {builder.defaults['power_factor']:g}"
            builder.assume("loads", name, "kw", kw, how)


def _add_loads_beside_lines(tables: TableCollection) -> None:
    """Many papers give each line the load at its far end."""
    rows = [row for row in tables.rows["lines"] if row.values.get("kw") or row.values.get("kvar")]
    if rows and tables.builder.data["loads"]:
        why = "another table has the loads, so these may be flows"
        tables.builder.leave_out("lines", "kw and kvar", why)
    elif rows:
        warn(f"the power in each row of {rows[0].file} is taken as a load at its `to` bus")
        for row in rows:
            values = {
                key: row.values[key] for key in row.values.keys() & {"kw", "kvar", "customers"}
            }
            _add_load(tables, TableRow(row.file, row.row, values | {"bus": row.values["to"]}))


def _kind_in(text: str) -> str | None:
    spelt = words(text)
    return next(
        (kind for kind, form in _KINDS.items() if any(re.fullmatch(form, word) for word in spelt)),
        None,
    )


def _add_generators(tables: TableCollection, rows: list[TableRow], slack_buses: set[str]) -> None:
    builder, consumers = tables.builder, []
    # Beside PQ or slack, PV is a kind of bus and no solar plant.
    by_control = any(row.values.get("kind", "").lower() in ("pq", "slack") for row in rows)
    for row in rows:
        values = row.values
        name = values.get("name", values["bus"])
        described = f"{'' if by_control else values.get('kind', '')} {values.get('description')}"
        is_plant = "xd_percent" in values or _kind_in(described) in ("inverter", "induction")
        if values["bus"] in slack_buses and not is_plant:
            builder.leave_out("generators", name, "at the slack bus it stands for the source")
        elif values.get("kw", 0) < 0:
            drawn = {key: -values[key] for key in ("kw", "kvar") if key in values}
            _add_load(tables, TableRow(row.file, row.row, values | drawn))
            consumers.append(name)
        elif not values.keys() & {"mva", "kw", "rated_kw"}:
            tables.refuse(row, "mva", "is empty; fill it, or remove the row")
        elif not any(values.get(key) for key in ("mva", "kw", "rated_kw")):
            builder.leave_out("generators", name, "it has neither power nor a rating")
        elif values.get("phases", THREE_PHASE) != THREE_PHASE:
            builder.leave_out("generators", name, "a generator must have three phases")
        else:
            for _ in range(parallel_count(tables, row)):
                _add_generator(tables, row, "" if by_control else values.get("kind", ""))
    units = builder.data["generators"].items()
    if guessed := [name for name, unit in units if "kind" in unit.get("assumed", ())]:
        kinds = " or ".join(sorted({builder.data["generators"][name]["kind"] for name in guessed}))
        warn(
            f"the kind of generator {some(guessed)} is taken to be {kinds}; a machine feeds a "
            "fault about four times as much as an inverter, so say which in a column `kind`"
        )
    if consumers:
        warn(f"a generator of negative power is taken as a load: {some(consumers)}")


def _add_generator(tables: TableCollection, row: TableRow, said: str) -> None:
    builder, values = tables.builder, row.values
    kind = _kind_in(said) or _kind_in(values.get("description", ""))
    if said and not kind and not any(map(_NO_KIND.fullmatch, words(said))):
        tables.refuse(row, "kind", f"'{said}' is not known; write {', '.join(_KINDS)}")
    if (xd_percent := values.get("xd_percent", 0)) > _MOST_SUBTRANSIENT_PERCENT:
        message = (
            f'{xd_percent:g} % is no subtransient reactance; give X"d, on the rating of the unit'
        )
        tables.refuse(row, "xd_percent", message)
    keys = ("bus", "mva", "kw", "r_to_x", "power_factor", "xd_percent", "current_limit_pu")
    generator: Item = {"kind": kind, **{key: values.get(key) for key in keys}}
    if "kw" in values:
        generator["kw"] = values["kw"] * values.get("scaling", 1)
    generator["mva"] = generator["mva"] or None
    name = tables.add("generators", row, values["bus"], generator)
    if not kind:
        by_name = None if "xd_percent" in values else _kind_in(row.sheet)
        kind = by_name or ("inverter" if "current_limit_pu" in values else "synchronous")
        how = f"{kind}, by the table's name" if by_name else kind
        builder.assume("generators", name, "kind", kind, how)
    defaults = {key: field.default for key, field in Generator.model_fields.items()}
    factor = 1 if kind == "inverter" else values.get("power_factor") or defaults["power_factor"]
    rated_kw = max(values.get("rated_kw", 0), values.get("kw", 0), generator["kw"] or 0)
    mva = float(f"{rated_kw / 1000 / factor:.12g}")
    builder.assume("generators", name, "mva", mva, "from its kW")
    builder.assume("generators", name, _FAULT_FIGURE[kind], defaults[_FAULT_FIGURE[kind]])


def _add_motor(tables: TableCollection, row: TableRow) -> None:
    """A motor feeds a fault, and until then it is a load."""
    values, builder = row.values, tables.builder
    motor = {key: values.get(key) for key in ("bus", "mva", "locked_rotor_pu", "r_to_x")}
    name = tables.add("motors", row, values["bus"], motor)
    mva = values.get("kw", 0) / 1000 / _MOTOR_KW_PER_KVA
    builder.assume("motors", name, "mva", mva, f"from its kW, at {_MOTOR_KW_PER_KVA:g} kW per kVA")
    builder.assume("motors", name, "locked_rotor_pu", Motor.model_fields["locked_rotor_pu"].default)
    drawn: Item = {key: values[key] for key in ("bus", "kw", "power_factor") if key in values}
    drawn |= {"kva": 1000 * values["mva"]} if "mva" in values else {}
    _add_load(tables, TableRow(row.file, row.row, drawn))
    builder.note_assumption("motors", name, "kw", "a load too, in addition to the table of loads")
