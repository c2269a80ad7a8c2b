"""Loads, capacitor banks and shunt reactors."""

import cmath
from itertools import combinations

import numpy as np

from feedersim.exchange.networks.network_builder import Item
from feedersim.exchange.networks.opendss.circuit import SQRT3, Element, Matrix, rounded
from feedersim.exchange.networks.opendss.conversion import UNFED, Conversion, NoEquivalentError
from feedersim.exchange.networks.opendss.neutrals import is_neutral
from feedersim.exchange.networks.opendss.wiring import fits, phases_text
from feedersim.model.network.phasing import NominalVoltage, Phasing

# kVA, by the phase that a branch joins to the neutral, or by the two that it lies between.
Branches = dict[tuple[int, ...], complex]

_VOLTAGE_EXPONENTS = {2: 2, 5: 1}  # by the model of load: constant impedance, and current
_SAME_VOLTAGE = 0.01
_NEGLIGIBLE = 1e-5  # OpenDSS adds a millionth to keep a neutral from floating


def add_shunts(conversion: Conversion, phasing: Phasing) -> None:
    for element in conversion.in_service("load", "capacitor", "reactor"):
        with conversion.or_left_out(element):
            nominal = phasing.nominal(element.terminals[0].bus)
            if element.kind == "load":
                _add_load(conversion, element, nominal)
            else:
                _add_admittance(conversion, element, nominal)


def _kv_across(poles: tuple[int, ...], nominal: NominalVoltage) -> float:
    return nominal.to_earth_kv if len(poles) == 1 else nominal.between_phases_kv


def _grouped(bus: str, branches: Branches) -> list[tuple[str, Item, complex]]:
    """One entry if the branches share the power evenly, or else one each: suffix, place and kVA."""
    sizes, first = {len(poles) for poles in branches}, next(iter(branches.values()))
    is_even = all(cmath.isclose(kva, first, rel_tol=_NEGLIGIBLE) for kva in branches.values())
    if is_even and (sizes == {1} or (sizes == {2} and len(branches) != 2)):
        groups = [list(branches)]
    else:
        groups = [[poles] for poles in branches]
    found = []
    for group in groups:
        phases = phases_text(sorted({pole for poles in group for pole in poles}))
        connection = "to_neutral" if len(group[0]) == 1 else "between_phases"
        place = {"bus": bus, "phases": phases, "connection": connection}
        found.append((f" {phases}" * (len(groups) > 1), place, sum(branches[x] for x in group)))
    return found


def _share_at(load: Element, voltage_pu: float) -> float:
    """Of its power, at a voltage that is not the one for which it is rated."""
    if abs(voltage_pu - 1) < _SAME_VOLTAGE:
        return 1
    # Beyond its limits OpenDSS turns any load into an impedance: gradually, towards vlowpu.
    exponent = _VOLTAGE_EXPONENTS.get(load["model"], 0)
    held_pu, low_pu = min(max(voltage_pu, load["vminpu"]), load["vmaxpu"]), load["vlowpu"]
    if voltage_pu <= low_pu:
        return voltage_pu**2
    if voltage_pu < held_pu:
        current_pu = np.interp(voltage_pu, [low_pu, held_pu], [low_pu, held_pu ** (exponent - 1)])
        return float(voltage_pu * current_pu)
    return float(held_pu**exponent * (voltage_pu / held_pu) ** 2)


def _load_branches(conversion: Conversion, load: Element) -> list[tuple[tuple[int, ...], float]]:
    """The phases and the rated kV of each branch that has supply."""
    end, count = load.terminals[0], load["phases"]
    known, rated_kv, nodes = conversion.wiring.poles[end.bus], load["kv"], end.nodes

    def is_earthed(node: int) -> bool:
        ohm = conversion.wiring.neutrals.earthing_ohm(end.bus, node) if is_neutral(node) else None
        return ohm is not None or (
            node == nodes[-1] and load["conn"] == "wye" and load["rneut"] >= 0
        )

    is_floating_star = count == 3 and not (nodes[-1] in known or is_earthed(nodes[-1]))
    if load["conn"] == "delta" or is_floating_star:
        pairs = [(nodes[at], nodes[(at + 1) % min(len(nodes), 3)]) for at in range(count)]
    else:
        pairs = [(node, nodes[-1]) for node in nodes[:count]]
        rated_kv /= SQRT3 if count > 1 else 1
    return [
        (tuple(sorted(known[node] for node in pair if node in known)), rated_kv)
        for pair in pairs
        if pair[0] != pair[1]
        and any(node in known for node in pair)
        and all(node in known or is_earthed(node) for node in pair)
    ]


def _add_load(conversion: Conversion, load: Element, nominal: NominalVoltage) -> None:
    if load["kw"] < 0:
        raise NoEquivalentError("its power is negative; write it as a generator")
    if not (connected := _load_branches(conversion, load)):
        raise NoEquivalentError(f"{UNFED}, or no way back to one")
    if len(connected) < load["phases"]:
        conversion.leave_out(load, "the share of a phase that no source feeds", "phases")
    factor = conversion.circuit.load_factor if load["status"] == "Variable" else 1
    each_kva = factor * complex(load["kw"], load["kvar"]) / load["phases"]
    shares = [(poles, _share_at(load, _kv_across(poles, nominal) / kv)) for poles, kv in connected]
    if not all(fits(kv, _kv_across(poles, nominal)) for poles, kv in connected):
        text = "its kV does not fit its bus, so it draws another power than its kW, as in OpenDSS"
        conversion.warn_of(load, text)
    branches: Branches = {}
    for poles, share in shares:
        branches[poles] = branches.get(poles, 0) + share * each_kva
    builder = conversion.builder
    for at, (suffix, item, kva) in enumerate(_grouped(load.terminals[0].bus, branches)):
        item |= {"kw": rounded(kva.real), "kvar": rounded(kva.imag)}
        item["transformer_kva"] = (load["xfkva"] or None) if not at else None
        item["customers"] = 0 if at else load["numcust"] if "numcust" in load.given else None
        name = conversion.add(load, "loads", item, suffix)
        builder.assume("loads", name, "customers", 1, "one for each load, as in OpenDSS")
        if any(share != 1 for _, share in shares):
            text = "what it draws at its bus's nominal voltage, for which it is not rated"
            builder.note_assumption("loads", name, "kw", text)
    end = load.terminals[0]
    returns = [node for node in end.nodes if is_neutral(node)]
    if any(conversion.wiring.neutrals.is_behind_impedance(end.bus, node) for node in returns):
        why = "its current returns by the earthing impedance instead, which shifts the voltages"
        conversion.leave_out(load, why, "neutral")
    elif returns and returns[-1] and load["rneut"] >= 0 and (load["rneut"] or load["xneut"]):
        conversion.leave_out(load, "it is taken as solidly earthed", "rneut")
    if any(load[key] for key in ("yearly", "daily", "duty")):
        conversion.leave_out(load, "a load is a constant admittance", "shapes")


def _phase_admittances(conversion: Conversion, element: Element) -> Matrix:
    """Between L1, L2, L3 and earth, with each neutral or unfed node taken out."""
    bus, wiring = element.terminals[0].bus, conversion.wiring
    nodes = [node for end in element.terminals for node in end.nodes]
    known = wiring.poles[bus]
    ohms = {x: wiring.neutrals.earthing_ohm(bus, x) for x in nodes if x not in known}
    inner = [node for node, ohm in ohms.items() if ohm != 0]
    rows = known | {node: 3 + at for at, node in enumerate(inner)}
    joins = np.array([[rows.get(node) == row for node in nodes] for row in range(3 + len(inner))])
    whole = joins @ element.admittances_s @ joins.T
    if not inner:
        return np.asarray(whole, dtype=complex)
    earthing_s = np.diag([1 / ohm if (ohm := ohms[node]) else 0 for node in inner])
    through = whole[:3, 3:] @ np.linalg.pinv(whole[3:, 3:] + earthing_s) @ whole[3:, :3]
    return np.asarray(whole[:3, :3] - through, dtype=complex)


def _add_admittance(conversion: Conversion, element: Element, nominal: NominalVoltage) -> None:
    bus, phase_s = element.terminals[0].bus, _phase_admittances(conversion, element)
    least_s = _NEGLIGIBLE * max(abs(element.admittances_s).max(), 1e-6)
    zero_s = complex(phase_s.sum()) / 3
    if element.kind == "reactor" and abs(zero_s) > least_s:
        # A load is not in the fault table, so the path to earth must be an element of its own.
        if abs(phase_s.sum(axis=1) - zero_s).max() <= least_s and zero_s.imag <= 0:
            ohm = 1 / zero_s
            item = {"bus": bus, "r0_ohm": rounded(round(ohm.real, 9)), "neutral": "solid"}
            item["x0_ohm"] = rounded(max(ohm.imag, _NEGLIGIBLE * abs(ohm)))
            conversion.add(element, "earthing_transformers", item)
            phase_s = phase_s - zero_s / 3
        else:
            why = "it becomes a load, so the fault table lacks the earth-fault current through it"
            conversion.leave_out(element, why, "earthing")
    siemens: Branches = {(pole,): phase_s[pole].sum() for pole in range(3)}
    siemens |= {pair: -phase_s[pair] for pair in combinations(range(3), 2)}
    branches = {
        poles: complex(1000 * each.conjugate() * _kv_across(poles, nominal) ** 2)
        for poles, each in siemens.items()
        if abs(each) > least_s
    }
    if not branches:
        if conversion.entries_of(element):
            return
        raise NoEquivalentError("it is switched off, or has no supply")
    for suffix, item, kva in _grouped(bus, branches):
        if kva.imag < 0:
            conversion.add(element, "capacitors", item | {"kvar": rounded(-kva.imag)}, suffix)
        else:
            item |= {"kw": rounded(max(round(kva.real, 9), 0)), "kvar": rounded(kva.imag)}
            name = conversion.add(element, "loads", item | {"customers": 0}, suffix)
            text = "a shunt reactor is a load, and so is not in the fault table"
            conversion.builder.note_assumption("loads", name, "kvar", text)
