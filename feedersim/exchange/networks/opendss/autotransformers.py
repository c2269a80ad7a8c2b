"""Autotransformers, restated as the two-winding units that look the same from their terminals."""

import math
from contextlib import suppress
from dataclasses import replace
from itertools import combinations

import numpy as np

from feedersim.exchange.networks.opendss.circuit import Element, ScriptCircuit, Terminal
from feedersim.exchange.networks.opendss.neutrals import is_neutral

_LARGEST_BOOST = 0.25  # a regulator's series winding has a tenth of the voltage, or a little more


def restate_autotransformers(circuit: ScriptCircuit) -> None:
    for unit in circuit.all("autotrans"):
        if unit.terminals and unit["phases"] == 3 and len(unit.terminals) <= 3:
            with suppress(ArithmeticError, np.linalg.LinAlgError):  # reported with the others
                unit.values.update(_at_the_terminals(unit))
    for name in [str(unit) for unit in circuit.all("transformer")]:
        if (wired := circuit.find(name)) and wired.terminals and not wired.open_ends:
            _separate_regulator(circuit, wired)


def _at_the_terminals(unit: Element) -> dict[str, list[float]]:
    """An AutoTrans's first tap is of its series winding alone, and so moves every impedance."""
    kvs, taps, count = unit["kv"], unit["tap"], len(unit.terminals)
    hv_kv = taps[0] * (kvs[0] - kvs[1]) + taps[1] * kvs[1]
    taps = [hv_kv / kvs[0], *taps[1:]]
    if count == 2:
        factor = (unit["tap"][0] / taps[0]) ** 2
        return {"tap": taps} | {key: [factor * x for x in unit[key]] for key in ("%r", "xscarray")}
    # Each winding has six conductors. The series winding's last three are on the second bus.
    positive = np.zeros((6 * count, count), dtype=complex)
    for start, at in ((0, 0), (3, 1), (6, 1), (12, 2)):
        positive[start : start + 3, at] = np.exp(-2j * math.pi / 3 * np.arange(3))
    siemens = positive.conj().T @ unit.admittances_s @ positive / 3
    percents = []
    for fed, shorted in combinations(range(count), 2):
        kept = [fed, 3 - fed - shorted]
        ohm = complex(np.linalg.inv(siemens[np.ix_(kept, kept)])[0, 0])
        percents.append(100 * ohm * unit["kva"][0] / 1000 / (kvs[fed] * taps[fed]) ** 2)
    half = sum(percents).real / 2
    return {
        "tap": taps,
        "%r": [half - opposite.real for opposite in reversed(percents)],
        "xscarray": [each.imag for each in percents],
    }


def _separate_regulator(circuit: ScriptCircuit, unit: Element) -> None:
    """Of one phase, with both windings on one bus, like a.1.0 and a.1.5. It gets a second bus."""
    if unit["phases"] != 1 or len(unit.terminals) != 2 or unit.joins_two_buses:
        return
    shunt, series = sorted(range(2), key=lambda at: -unit["kv"][at])
    bus, shunt_nodes, _ = unit.terminals[shunt]
    series_nodes, tapped = unit.terminals[series].nodes, max(shunt_nodes)
    shunt_kv, series_kv = (unit["kv"][at] * unit["tap"][at] for at in (shunt, series))
    if 0 not in shunt_nodes or 0 in series_nodes or series_nodes.count(tapped) != 1:
        return
    if not abs(series_kv) < _LARGEST_BOOST * shunt_kv:  # a negative tap reverses the winding
        return
    outer = sum(series_nodes) - tapped
    lowers = shunt_nodes.index(tapped) == series_nodes.index(tapped)
    kv_at = {tapped: shunt_kv, outer: shunt_kv + (-series_kv if lowers else series_kv)}
    for moved, kept in ((outer, tapped), (tapped, outer)):
        if not is_neutral(kept) and (beyond := _move(circuit, unit, bus, moved, kept)):
            share = (series_kv / kv_at[outer]) ** 2
            values = {key: [share * x for x in unit[key]] for key in ("%r", "xscarray")}
            values["kv"] = [unit["kv"][shunt]] * 2
            values["tap"] = [kv_at[node] / unit["kv"][shunt] for node in (kept, moved)]
            ends = tuple(Terminal(each, (kept, 0), ()) for each in (bus, beyond))
            circuit.replace(replace(unit, values=unit.values | values, terminals=ends))
            return


def _move(circuit: ScriptCircuit, unit: Element, bus: str, node: int, to_node: int) -> str | None:
    """Gives the new bus of all else that is on the node, or None if a terminal would be split."""
    beyond = f"{bus} (regulator)"
    others = [each for each in circuit.all(*circuit.by_kind) if each is not unit]
    users = [x for x in others if any(end.bus == bus and node in end.nodes for end in x.terminals)]
    ends = [end for each in users for end in each.terminals if end.bus == bus and node in end.nodes]
    taken = {x for each in others for end in each.terminals if end.bus == beyond for x in end.nodes}
    if to_node in taken or any({*end.nodes} - {node, 0} for end in ends):
        return None
    for each in users:
        terminals = tuple(
            Terminal(beyond, tuple(to_node if x else 0 for x in end.nodes), end.open)
            if end in ends
            else end
            for end in each.terminals
        )
        circuit.replace(replace(each, terminals=terminals))
    circuit.base_kv[beyond] = circuit.base_kv[bus]
    if bus in circuit.places:
        circuit.places[beyond] = circuit.places[bus]
    return beyond
