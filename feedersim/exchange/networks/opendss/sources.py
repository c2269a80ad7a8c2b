"""Voltage sources, generators and induction machines."""

import math

from feedersim.exchange.networks.network_builder import Item
from feedersim.exchange.networks.opendss.circuit import Element, rounded
from feedersim.exchange.networks.opendss.conversion import DISABLED, Conversion, NoEquivalentError
from feedersim.exchange.networks.opendss.neutrals import is_neutral
from feedersim.exchange.networks.opendss.wiring import fits
from feedersim.grid.elements import C_MAX
from feedersim.model.network import Network
from feedersim.model.network.connectivity import bus_clock_numbers

MACHINES = ("generator", "pvsystem", "storage", "indmach012")

_ISOLATED_OHM = 1e8
_MAX_R_TO_X = 1e9  # for an impedance with no reactance
_MAX_SK_MVA = 1e12
_DEFAULT_LEVELS_MVA = {"sk_mva": ("mvasc3", 2000), "z0_to_z1": ("mvasc1", 2100)}
_CURRENT_LIMITED = 7  # the model of a generator that stands for an inverter
_MISRATED = (
    "its kV does not fit its bus, so it is taken as rated for the bus, and feeds a fault "
    "otherwise than in OpenDSS; check its kV and its bus"
)


def add_sources(conversion: Conversion) -> None:
    for source in conversion.circuit.all("vsource"):
        if not source.enabled or source.open_ends:
            conversion.leave_out(source, DISABLED)
        else:
            _check_source(conversion, source)
            name = conversion.add(source, "sources", _source(conversion, source))
            for key, (level, default_mva) in _DEFAULT_LEVELS_MVA.items():
                if source[level] == default_mva and source["model"] != "Ideal":
                    conversion.mark_default("sources", name, key)


def _check_source(conversion: Conversion, source: Element) -> None:
    end, frequency_hz = source.terminals[0], conversion.circuit.frequency_hz
    poles = [conversion.wiring.poles[end.bus].get(node) for node in end.nodes]
    if poles != [0, 1, 2] or source["sequence"] != "Positive":
        raise source.error("is not a source of three phases in positive sequence; make it one")
    if source.joins_two_buses or not all(map(is_neutral, source.terminals[1].nodes)):
        raise source.error("does not lie between a bus and its neutral; connect it so")
    if source["frequency"] != frequency_hz:
        raise source.error(
            f"runs at {source['frequency']:g} Hz, and the circuit at {frequency_hz:g} Hz; "
            f"write Set DefaultBaseFrequency={source['frequency']:g} before New Circuit"
        )


def _r_to_x(ohm: complex) -> float:
    return rounded(min(ohm.real / ohm.imag, _MAX_R_TO_X) if ohm.imag else _MAX_R_TO_X)


def _source(conversion: Conversion, source: Element) -> Item:
    bus, star = source.terminals[0].bus, source.terminals[1]
    kv = conversion.wiring.kv[bus]
    z1_ohm, z2_ohm, z0_ohm = (complex(*source[key]) for key in ("z1", "z2", "z0"))
    if source["model"] == "Ideal":
        z1_ohm = z0_ohm = complex(*source["puzideal"]) * source["basekv"] ** 2 / source["basemva"]
    elif abs(z2_ohm - z1_ohm) > 1e-3 * abs(z1_ohm):
        conversion.leave_out(source, "Z1 stands for it, which changes unbalanced faults", "z2")
    if min(z1_ohm.real, z1_ohm.imag, z0_ohm.real, z0_ohm.imag) < 0 or not (z1_ohm and z0_ohm):
        raise source.error(
            f"has Z1 = {z1_ohm:.4g} Ω and Z0 = {z0_ohm:.4g} Ω, which no grid has; "
            "its single-phase level must be below 1.5 times its three-phase level"
        )
    item: Item = {
        "bus": bus,
        "sk_mva": rounded(min(C_MAX * kv**2 / abs(z1_ohm), _MAX_SK_MVA)),
        "r_to_x": _r_to_x(z1_ohm),
        "voltage_pu": rounded(source["pu"] * source["basekv"] / kv),
        "angle_deg": math.remainder(source["angle"], 360),
    }
    neutral_ohm = conversion.wiring.neutrals.earthing_ohm(star.bus, star.nodes[0])
    if neutral_ohm is None or abs(z0_ohm) > _ISOLATED_OHM:
        return item | {"z0_to_z1": 1.0, "neutral": "isolated"}
    z0_ohm += 3 * neutral_ohm
    zero = {"z0_to_z1": rounded(abs(z0_ohm / z1_ohm)), "r0_to_x0": _r_to_x(z0_ohm)}
    return item | zero | {"neutral": "solid"}


def set_angles(conversion: Conversion, network: Network) -> None:
    """OpenDSS's angles are absolute. A network file's count from the bus's own phase shift."""
    lags = bus_clock_numbers(network)
    for source in conversion.builder.data["sources"].values():
        source["angle_deg"] = math.remainder(source["angle_deg"] + 30 * lags[source["bus"]], 360)


def add_machines(conversion: Conversion) -> None:
    for unit in conversion.in_service(*MACHINES):
        with conversion.or_left_out(unit):
            end = unit.terminals[0]
            if unit["phases"] != 3 or {*end.nodes[:3]} != conversion.wiring.poles[end.bus].keys():
                raise NoEquivalentError("only three-phase units are modelled, and so feed a fault")
            item = {"bus": end.bus, "mva": rounded(unit["kva"] / 1000)}
            if not fits(unit["kv"], conversion.wiring.kv[end.bus]):
                conversion.warn_of(unit, _MISRATED)
            if unit.kind == "indmach012":
                _add_induction_machine(conversion, unit, item)
            else:
                _add_generator(conversion, unit, item)


def _rated_kv(conversion: Conversion, unit: Element) -> float | None:
    fitting = fits(unit["kv"], conversion.wiring.kv[unit.terminals[0].bus])
    return unit["kv"] if fitting else None


def _add_generator(conversion: Conversion, unit: Element, item: Item) -> None:
    if unit.kind == "pvsystem":
        kw = unit["pmpp"] * min(unit["irradiance"], unit["%pmpp"] / 100)
    else:
        kw = unit["kw"] * (conversion.circuit.generation_factor if unit.kind == "generator" else 1)
    item["kw"] = rounded(min(max(kw, 0), 1000 * item["mva"]))
    if unit.kind == "generator" and kw < 0:  # a motor
        load = {"bus": item["bus"], "kw": rounded(-kw), "kvar": rounded(-unit["kvar"])}
        conversion.add(unit, "loads", load | {"customers": 0})
    elif unit.kind == "generator" and not math.isclose(item["kw"], kw, rel_tol=1e-6):
        conversion.leave_out(unit, "the power above its kVA", "kw")
    if unit.kind != "generator" or unit["model"] == _CURRENT_LIMITED:
        name = conversion.add(unit, "generators", {"kind": "inverter", **item})
        conversion.builder.assume("generators", name, "current_limit_pu", 1.2)
        return
    item |= {"kv": _rated_kv(conversion, unit), "r_to_x": rounded(1 / unit["xrdp"])}
    item |= {"xd_percent": rounded(100 * unit["xdpp"]), "power_factor": abs(unit["pf"])}
    name = conversion.add(unit, "generators", {"kind": "synchronous", **item})
    if "xdpp" not in unit.given:
        conversion.mark_default("generators", name, "xd_percent")
    if unit["conn"] == "wye":
        conversion.leave_out(
            unit, "a generator is unearthed, and feeds no earth current", "neutral"
        )


def _add_induction_machine(conversion: Conversion, unit: Element, item: Item) -> None:
    rotor_pu, core_pu = complex(unit["purr"], unit["puxr"]), 1j * unit["puxm"]
    locked_pu = complex(unit["purs"], unit["puxs"]) + rotor_pu * core_pu / (rotor_pu + core_pu)
    item |= {"kv": _rated_kv(conversion, unit), "locked_rotor_pu": rounded(1 / abs(locked_pu))}
    item["r_to_x"] = _r_to_x(locked_pu)
    if unit["kw"] < 0:
        kw = min(-unit["kw"], 1000 * item["mva"])
        conversion.add(unit, "generators", {"kind": "induction", **item, "kw": kw})
    else:
        conversion.add(unit, "motors", item)
        conversion.add(unit, "loads", {"bus": item["bus"], "kw": unit["kw"], "customers": 0})
