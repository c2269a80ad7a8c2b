"""Rows of sources and of transformers, added to the network."""

import cmath
import math
import re
from collections import Counter

from feedersim.exchange.networks.network_builder import Item, z0_to_z1_from
from feedersim.exchange.networks.tables.buses import TableVoltages, ends_of
from feedersim.exchange.networks.tables.collection import TableCollection, some
from feedersim.exchange.networks.tables.lines import is_open, parallel_count
from feedersim.exchange.networks.tables.rows import TableRow
from feedersim.exchange.networks.tables.units import normalised
from feedersim.files.errors import InputError, input_error, warn
from feedersim.model.fault_types import THREE_PHASE
from feedersim.model.network import Source

SLACK_WORDS = ("slack", "slackbus", "swing", "swingbus", "ref", "reference", "source")

_SOURCE_KEYS = (
    *("bus", "sk_mva", "sk_min_mva", "r_to_x", "z0_to_z1", "r0_to_x0", "voltage_pu", "neutral"),
)
_UNIT_KEYS = (
    *("hv", "lv", "mva", "hv_kv", "lv_kv", "uk_percent", "ur_percent", "uk0_percent"),
    *("ur0_percent", "vector_group", "hv_neutral"),
)
_PERCENT_OF_PU = {"r_pu": "ur_percent", "x_pu": "ux_percent", "z_pu": "uk_percent"}
_VOLTAGE_FACTOR = 1.1  # of IEC 60909, on which a utility's figures rest
_MOST_SOLID_Z0_TO_Z1 = 6
# Words say neither the clock number nor whether a star is earthed.
_GROUP_OF_WORDS = {
    "wyewye": "YNyn0",
    "deltawye": "Dyn1",
    "wyedelta": "Yd1",
    "deltadelta": "Dd0",
}


def add_transformers(tables: TableCollection, voltages: TableVoltages) -> None:
    for row in tables.rows["transformers"]:
        values = row.values | _on_own_rating(tables, row)
        unit: Item = {key: values.get(key) for key in _UNIT_KEYS}
        unit["lv_neutral"] = values.get("neutral")
        if values.get("phases", THREE_PHASE) != THREE_PHASE:
            tables.refuse(row, "phases", "put a single-phase transformer in the network file")
        if "pk_kw" in values and "ur_percent" not in values and values["mva"]:
            unit["ur_percent"] = round(values["pk_kw"] / 10 / values["mva"], 6)
        if "ux_percent" in values and "uk_percent" not in values:
            unit["uk_percent"] = round(math.hypot(values["ux_percent"], unit["ur_percent"] or 0), 6)
            base_mva = tables.in_titles("base_mva", row.file)
            if "x_pu" not in values and base_mva not in (None, values["mva"]):
                message = f"is taken to be on the unit's own rating, and not on {base_mva:g} MVA"
                warn(str(row.problem("ux_percent", message)))
        guesses = _transformer_guesses(tables, voltages, row, unit)
        unit |= dict.fromkeys(guesses)
        for _ in range(parallel_count(tables, row)):
            name = tables.add("transformers", row, f"{unit['hv']}-{unit['lv']}", unit)
            for key, (value, how) in guesses.items():
                tables.builder.assume("transformers", name, key, value, how)


def _on_own_rating(tables: TableCollection, row: TableRow) -> Item:
    """The percentages that the row's figures in per unit give."""
    values = row.values
    has_percent = bool(values.keys() & {"uk_percent", "ux_percent"})
    wanted = {
        key: own for key, own in _PERCENT_OF_PU.items() if key in values and own not in values
    }
    if has_percent or not wanted:
        for key in wanted:
            tables.builder.leave_out("transformers", key, "the impedance is given in percent")
        return {}
    if not (base_mva := values.get("base_mva") or tables.figure("base_mva", row.file)):
        message = (
            "needs its base; add --assume base_mva=MVA if that is the system's, "
            "or else a column `base_mva` with each unit's own rating"
        )
        raise InputError([row.problem(list(wanted)[-1], message)])
    if "base_mva" not in values and base_mva != values["mva"]:
        message = f"is taken to be on the base of {base_mva:g} MVA, and not on the unit's rating"
        warn(str(row.problem(list(wanted)[-1], message)))
    factor = 100 * values["mva"] / base_mva
    return {own: round(factor * values[key], 9) for key, own in wanted.items()}


def _transformer_guesses(
    tables: TableCollection, voltages: TableVoltages, row: TableRow, unit: Item
) -> dict[str, tuple[float | str, str]]:
    guesses: dict[str, tuple[float | str, str]] = {}
    for side in ("hv", "lv"):
        if unit[key := f"{side}_kv"] is None:
            if not voltages.is_given(unit[side]):
                tables.refuse(row, key, "is not given; add it, or a table of buses with their kV")
            guesses[key] = voltages.kv(unit[side]), "that of its bus"
    # Under `from` and `to`, either end may come first.
    if len(guesses) == 2 and voltages.kv(unit["hv"]) < voltages.kv(unit["lv"]):
        unit["hv"], unit["lv"] = unit["lv"], unit["hv"]
        guesses = {"hv_kv": guesses["lv_kv"], "lv_kv": guesses["hv_kv"]}
    if unit["uk_percent"] is None:
        if "uk_percent" not in tables.assume:
            tables.refuse(row, "uk_percent", "is not given; add it, or --assume uk_percent=PERCENT")
        guesses["uk_percent"] = tables.assume.get("uk_percent", 0), ""
    spelt = re.sub("star", "wye", normalised(unit["vector_group"] or ""))
    if group := _GROUP_OF_WORDS.get(spelt):
        guesses["vector_group"] = group, f"{group}, for {unit['vector_group']}"
    return guesses


def add_sources(
    tables: TableCollection, voltages: TableVoltages, source_bus: str | None
) -> set[str]:
    """Gives the slack buses, where a generator stands for the grid."""
    builder, slack = tables.builder, _slack_buses(tables)
    for row in tables.rows["sources"]:
        tables.add("sources", row, row.values["bus"], _source(tables, voltages, row))
    if tables.rows["sources"]:
        if source_bus:
            raise input_error("source", "the tables name their sources; give one or the other")
    elif source_bus:
        builder.add("sources", source_bus, {"bus": source_bus})
    elif slack:
        for bus, row in slack.items():
            builder.origins["sources", builder.add("sources", bus, {"bus": bus})] = (
                row.file,
                row.row,
            )
    else:
        bus = _head_of_feeder(tables)
        warn(f"the source is taken to be at '{bus}', which no line leads to; check that")
        builder.assume("sources", builder.add("sources", bus, {}), "bus", bus)
    return set(slack)


def _source(tables: TableCollection, voltages: TableVoltages, row: TableRow) -> Item:
    values = row.values
    source = {key: values.get(key) for key in _SOURCE_KEYS}
    kv = voltages.kv(values["bus"])
    for power, current in (("sk_mva", "ik3_ka"), ("sk_min_mva", "ik3_min_ka")):
        if current in values:
            mva = round(math.sqrt(3) * kv * values[current], 6)
            if not math.isclose(values.get(power, mva), mva, rel_tol=0.1):
                message = f"is {mva:.4g} MVA at {kv:g} kV, which is not {power}; keep one"
                tables.refuse(row, current, message)
            source[power] = values.get(power, mva)
    if "x_to_r" in values and "r_to_x" not in values:
        if not values["x_to_r"]:
            tables.refuse(row, "x_to_r", "must be above zero")
        source["r_to_x"] = round(1 / (values["x_to_r"] or 1), 9)
    if "x0_to_x1" in values and "z0_to_z1" not in values:
        source["z0_to_z1"] = z0_to_z1_from(values["x0_to_x1"], source["r_to_x"], source["r0_to_x0"])
    if values.get("ik1_ka"):
        _fit_to_earth_fault(tables, row, source, kv)
    return source


def _fit_to_earth_fault(tables: TableCollection, row: TableRow, source: Item, kv: float) -> None:
    """Sets the Z0 at which Ik1 = √3·c·U / |2·Z1 + Z0 + 3·Zn|."""
    builder = tables.builder
    said = source["neutral"] or (
        builder.default_neutral(kv)[0] if builder.has_chosen_neutral else None
    )
    if not source["sk_mva"]:
        tables.refuse(
            row, "ik1_ka", "needs the three-phase figure beside it; fill sk_mva or ik3_ka"
        )
        return
    if source["z0_to_z1"] or said == "isolated":
        builder.leave_out(
            "sources", source["bus"], "its zero sequence is given otherwise", "ik1_ka"
        )
        return
    r_to_x = Source.model_fields["r_to_x"].default if source["r_to_x"] is None else source["r_to_x"]
    r0_to_x0 = r_to_x if source["r0_to_x0"] is None else source["r0_to_x0"]
    z1_ohm = _VOLTAGE_FACTOR * kv**2 / source["sk_mva"]
    parts = said if isinstance(said, dict) else {}
    rest_ohm = cmath.rect(2 * z1_ohm, math.atan2(1, r_to_x))
    rest_ohm += 3 * complex(parts.get("r_ohm", 0), parts.get("x_ohm", 0))
    rest_ohm /= cmath.rect(1, math.atan2(1, r0_to_x0))  # which puts Z0 on the real axis
    loop_ohm = math.sqrt(3) * _VOLTAGE_FACTOR * kv / row.values["ik1_ka"]
    if loop_ohm > abs(rest_ohm):
        z0_ohm = math.sqrt(loop_ohm**2 - rest_ohm.imag**2) - rest_ohm.real
        source |= {"z0_to_z1": round(z0_ohm / z1_ohm, 9), "neutral": said or "solid"}
        if not parts and source["z0_to_z1"] > _MOST_SOLID_Z0_TO_Z1:
            message = "is low for a solid neutral; if a resistor limits it, give that in `neutral`"
            warn(str(row.problem("ik1_ka", message)))
    elif parts:
        why = "its neutral alone allows less, and the neutral holds"
        builder.leave_out("sources", source["bus"], why, "ik1_ka")
    else:
        tables.refuse(row, "ik1_ka", "cannot be 1.5 times the three-phase current; correct one")


def _slack_buses(tables: TableCollection) -> dict[str, TableRow]:
    typed = [row for row in tables.rows["buses"] if "bus_type" in row.values]
    rows = [row for row in typed if normalised(row.values["bus_type"]) in SLACK_WORDS]
    rows += [
        row
        for row in tables.rows["generators"]
        if any(normalised(row.values.get(key, "")) in SLACK_WORDS for key in ("control", "kind"))
    ]
    # MATPOWER and PSS/E call the slack 3, and many textbooks 1. It is the code that one bus has.
    codes = Counter(row.values["bus_type"].removesuffix(".0") for row in typed)
    if not rows and codes.keys() <= {*"01234"}:
        code = "3" if codes["3"] == 1 else "1" if codes["1"] == 1 and codes["3"] != 1 else None
        rows = [row for row in typed if row.values["bus_type"].removesuffix(".0") == code]
        if rows and codes["1"] == codes["3"]:
            warn(f"the slack is taken to be of type 3, at '{rows[0].values['bus']}'; check that")
    return {row.values["bus"]: row for row in rows}


def _head_of_feeder(tables: TableCollection) -> str:
    branches = list(ends_of(tables))
    for counted in (branches, [branch for branch in branches if not is_open(branch[0])]):
        fed = {second for *_, second in counted}
        heads = list(dict.fromkeys(first for _, first, _ in counted if first not in fed))
        if len(heads) == 1:
            return heads[0]
    raise input_error(
        "source",
        "no bus stands out as the source; "
        f"name it with --source, such as {some(heads or [branches[0][1]])}",
    )
