"""What hangs on one bus of a pandapower net: grids, loads, generators, motors and shunts."""

import math

from feedersim.exchange.networks.network_builder import Item, z0_to_z1_from
from feedersim.exchange.networks.pandapower_rows import (
    BadElementError,
    Guess,
    ImportTarget,
    Row,
    UnusedElementError,
    rounded,
)
from feedersim.model.base import Model
from feedersim.model.network import Source
from feedersim.model.network.shunts import Capacitor, Generator, Load, Motor

_UNEARTHED_Z0_TO_Z1 = 1e6  # pandapower has no other way to say that a grid is isolated
_PHASES = {
    "wye": {"a": "L1", "b": "L2", "c": "L3"},
    "delta": {"a": "L1-L2", "b": "L2-L3", "c": "L3-L1"},
}


def _defaults(model: type[Model], *keys: str) -> dict[str, Guess]:
    return {key: Guess(float(model.model_fields[key].default)) for key in keys}


def read_grid(target: ImportTarget, row: Row) -> None:
    source: Item = {
        "bus": target.bus(row),
        "sk_mva": row.optional("s_sc_max_mva"),
        "sk_min_mva": target.if_usable(row, "s_sc_min_mva", Source, "sk_min_mva"),
    }
    usual = _grid_ratios(row, "max")
    weakest = _grid_ratios(row, "min")
    source |= usual | {f"{key}_min": x for key, x in weakest.items() if x != usual[key]}
    if (z0_to_z1 := usual["z0_to_z1"]) is not None:
        source["neutral"] = "solid"
        if z0_to_z1 > _UNEARTHED_Z0_TO_Z1:
            source |= {"neutral": "isolated", "z0_to_z1": 1, "z0_to_z1_min": None}
    if (voltage_pu := target.if_usable(row, "vm_pu", Source, "voltage_pu")) not in (None, 1):
        source["voltage_pu"] = voltage_pu
    if angle_deg := row.number("va_degree", 0):
        source["angle_deg"] = math.remainder(angle_deg, 360)
    target.check("sources", Source, source | {"sk_mva": source["sk_mva"] or 1e12})
    name = target.builder.add("sources", row.name, source)
    if z0_to_z1 is not None and usual["r0_to_x0"] is None:
        target.builder.note_assumption("sources", name, "r0_to_x0", "as r_to_x")
    if source["sk_mva"] and not source["sk_min_mva"]:
        target.builder.note_assumption("sources", name, "sk_min_mva", "as at maximum")


def _grid_ratios(row: Row, case: str) -> Item:
    """A ratio that the minimum lacks is that of the maximum."""
    r_to_x, x0_to_x, r0_to_x0 = (
        row.optional(f"{key}_{case}" if f"{key}_{case}" in row else f"{key}_max")
        for key in ("rx", "x0x", "r0x0")
    )
    z0_to_z1 = None if x0_to_x is None else z0_to_z1_from(x0_to_x, r_to_x, r0_to_x0)
    return {"r_to_x": r_to_x, "r0_to_x0": r0_to_x0, "z0_to_z1": z0_to_z1}


def _power(row: Row, phase: str = "") -> Item:
    scale = 1000 * row.number("scaling", 1)
    if (kw := rounded(row.number(f"p{phase}_mw") * scale)) < 0:
        raise UnusedElementError("negative; make it an sgen")
    return {"kw": kw, "kvar": row.optional(f"q{phase}_mvar", scale)}


def read_load(target: ImportTarget, row: Row) -> None:
    target.add("loads", Load, row.name, {"bus": target.bus(row), **_power(row)})


def read_asymmetric_load(target: ImportTarget, row: Row) -> None:
    """A load for each phase that draws something."""
    bus, phases = target.bus(row), _PHASES.get(row.text("type") or "wye")
    if phases is None:
        raise BadElementError("type is neither wye nor delta")
    powers = {wires: _power(row, f"_{letter}") for letter, wires in phases.items()}
    loads = {x: {"bus": bus, "phases": x, **pq} for x, pq in powers.items() if any(pq.values())}
    if not loads:
        raise UnusedElementError("it draws nothing")
    for load in loads.values():
        target.check("loads", Load, load)
    for wires, load in loads.items():
        target.builder.add("loads", row.name if len(loads) == 1 else f"{row.name} {wires}", load)


def read_shunt(target: ImportTarget, row: Row) -> None:
    bus = target.bus(row)
    if row.flag("step_dependency_table", False) or row.number("q_mvar") >= 0:
        raise UnusedElementError("not modelled")
    if not (step := row.number("step", 1)):
        raise UnusedElementError("out of service")
    kv = target.kv(bus)
    kvar = -1000 * row.number("q_mvar") * step * (kv / row.positive("vn_kv", kv)) ** 2
    target.add("capacitors", Capacitor, row.name, {"bus": bus, "kvar": rounded(kvar)})


def _own_kv(target: ImportTarget, row: Row) -> float | None:
    kv = row.optional("vn_kv")
    return None if kv == target.kv(target.bus(row)) else kv


def read_motor(target: ImportTarget, row: Row) -> None:
    """It feeds a fault as a motor, and draws its power as a load."""
    bus, shaft_mw = target.bus(row), row.positive("pn_mech_mw")
    factor = row.positive("cos_phi" if "cos_phi" in row else "cos_phi_n")
    efficiency = row.positive("efficiency_percent", 100)
    rated = row.positive("cos_phi_n", factor) * row.positive("efficiency_n_percent", efficiency)
    if factor > 1 or rated > 100:
        raise BadElementError("its power factor is above 1, or its efficiency above 100 %")
    mva = rounded(100 * shaft_mw / rated)
    motor = {
        "bus": bus,
        "mva": mva if "cos_phi_n" in row and "efficiency_n_percent" in row else None,
        "kv": _own_kv(target, row),
        "locked_rotor_pu": target.if_usable(row, "lrc_pu", Motor, "locked_rotor_pu"),
        "r_to_x": target.if_usable(row, "rx", Motor, "r_to_x"),
    }
    kw = 1000 * shaft_mw * row.number("loading_percent", 100) / efficiency
    kw = rounded(kw * row.number("scaling", 1))
    load = {"bus": bus, "kw": kw, "kvar": rounded(kw * math.tan(math.acos(factor)))}
    target.check("loads", Load, load)
    guesses = {"mva": Guess(mva, "from its power"), **_defaults(Motor, "locked_rotor_pu", "r_to_x")}
    target.add("motors", Motor, row.name, motor, guesses)
    if kw:
        target.add("loads", Load, row.name, load, {"customers": Guess(1, "one for a motor")})


def read_synchronous_generator(target: ImportTarget, row: Row) -> None:
    unit: Item = {
        "kind": "synchronous",
        "kv": _own_kv(target, row),
        "xd_percent": target.if_usable(row, "xdss_pu", Generator, "xd_percent", 100),
        "power_factor": target.if_usable(row, "cos_phi", Generator, "power_factor"),
    }
    if unit["xd_percent"] and "rdss_ohm" in row and row.optional("sn_mva"):
        kv = row.positive("vn_kv", target.kv(target.bus(row)))
        x_ohm = row.positive("xdss_pu") * kv**2 / row.positive("sn_mva")
        unit["r_to_x"] = rounded(row.number("rdss_ohm") / x_ohm)
    _add_generator(target, row, unit, _defaults(Generator, "xd_percent", "r_to_x", "power_factor"))
    if "power_station_trafo" in row:
        why = "it and its transformer are corrected singly, and not as a power station unit"
        target.ignore(row, "power_station_trafo", why)
    elif row.cells.get("pg_percent"):
        target.ignore(row, "pg_percent", "it is corrected for its rated voltage")


def read_static_generator(target: ImportTarget, row: Row) -> None:
    kind = row.text("generator_type") or "current_source"
    if kind in ("async", "async_doubly_fed"):
        ratio = row.optional("lrc_pu") if kind == "async" else _doubly_fed_ratio(target, row)
        unit = {"kind": "induction", "locked_rotor_pu": ratio, "r_to_x": row.optional("rx")}
        guesses = _defaults(Motor, "locked_rotor_pu", "r_to_x")
    elif kind != "current_source":
        raise BadElementError(
            "generator_type is none of current_source, async and async_doubly_fed"
        )
    elif not row.flag("current_source", True) or row.optional("k") == 0:
        raise UnusedElementError("it feeds no fault in pandapower; give it a generator_type or k")
    else:
        unit = {"kind": "inverter", "current_limit_pu": row.optional("k")}
        guesses = _defaults(Generator, "current_limit_pu")
    _add_generator(target, row, unit, guesses)
    if "current_angle_degree" in row:
        target.ignore(row, "current_angle_degree", "its current is added in phase with the rest")


def _doubly_fed_ratio(target: ImportTarget, row: Row) -> float | None:
    """IEC 60909's Z = √2·κ·U/(√3·i_max), as a multiple of the rated current."""
    if not all(key in row for key in ("max_ik_ka", "kappa", "sn_mva")):
        return None
    initial_ka = row.positive("max_ik_ka") / math.sqrt(2) / row.positive("kappa")
    return rounded(math.sqrt(3) * target.kv(target.bus(row)) * initial_ka / row.positive("sn_mva"))


def _add_generator(target: ImportTarget, row: Row, unit: Item, guesses: dict[str, Guess]) -> None:
    bus, set_mw = target.bus(row), row.number("p_mw")
    mw, mva = set_mw * row.number("scaling", 1), row.optional("sn_mva") or None
    if mva is None:
        if max(set_mw, mw) <= 0:
            raise UnusedElementError("it has no rating, or draws power")
        factor = guesses["power_factor"].value if "power_factor" in guesses else 1
        guesses["mva"] = Guess(rounded(max(set_mw, mw) / factor), "from its power")
    # Whatever it is set to deliver, it feeds a fault by its rating.
    delivered_mw = max(min(mw, mva or mw), 0)
    unit = {"kind": "", "bus": bus, "mva": mva, "kw": rounded(1000 * delivered_mw), **unit}
    target.add(
        "generators", Generator, row.name, unit, guesses | _defaults(Generator, "loss_of_mains_s")
    )
    if not math.isclose(delivered_mw, mw):
        target.ignore(row, "p_mw", "it is held between zero and sn_mva")
