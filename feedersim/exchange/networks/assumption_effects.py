"""How far assumed figures can move a fault current.

Each kind of assumption is set to another value that real plant commonly has, and the fault
currents at every bus are calculated again.
"""

from collections.abc import Callable, Container, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from feedersim.grid.elements import POSITIVE_SEQUENCE, phase_blocks
from feedersim.grid.short_circuit.method import MaxOrMin, ShortCircuitMethod
from feedersim.grid.wire_graph import phase_flags
from feedersim.model.base import Model
from feedersim.model.network import Network
from feedersim.model.network.transformers import Transformer, third_winding

WEIGHTY_CHANGE = 0.1

Place = tuple[str, str, str]  # table, name and key
_Alternatives = Mapping[str, Mapping[str, Callable[[Any], float]]]  # by table and key

_LEAST_A = 0.1  # less is only the leakage of an unearthed network
_DISTRIBUTION_MVA = 2.5
_FAULTS = ("Ik1", "Ik2")  # Ik3 changes as Ik2 does


@dataclass(frozen=True, slots=True)
class Effect:
    what: str
    places: tuple[Place, ...]
    current: str
    bus: str
    change: float  # as a share of the current with the assumed figures


class _Trial(NamedTuple):
    what: str
    alternatives: _Alternatives
    case: MaxOrMin = "max"


def _times(factor: float, *keys: str) -> dict[str, Callable[[Any], float]]:
    def scaled(key: str) -> Callable[[Any], float]:
        return lambda element: factor * getattr(element, key)

    return {key: scaled(key) for key in keys}


def _other_uk0(unit: Transformer) -> float:
    group = unit.windings
    letters = (group.hv, group.lv, third_winding(unit.vector_group).letters)
    # A zigzag's is a small part of uk, and the core alone makes it several times uk.
    factor = 0.2 if "ZN" in letters else 0.85 if "D" in letters or group.hv == group.lv else 5
    return max(factor * unit.uk_percent, 1.01 * (unit.ur0_percent or 0))


def _other_ur(unit: Transformer) -> float:
    return unit.uk_percent / (4 if unit.mva <= _DISTRIBUTION_MVA else 15)


_MACHINES = {"xd_percent": lambda _: 12, "locked_rotor_pu": lambda _: 7, **_times(1.5, "mva")}
_TRIALS = (
    _Trial("impedance ratios", {"sources": {"r_to_x": lambda _: 0.3, "z0_to_z1": lambda _: 3}}),
    _Trial(
        "resistance or zero sequence",
        {
            "transformers": {"ur_percent": _other_ur, "uk0_percent": _other_uk0},
            "earthing_transformers": _times(5, "x0_ohm"),
        },
    ),
    _Trial("impedance", {"transformers": _times(1.5, "uk_percent")}),
    _Trial("resistance", {"conductors": {"r_ohm_per_km": lambda wire: wire.r_ohm_per_km + 0.5}}),
    _Trial("zero sequence", {"conductors": _times(1.5, "r0_ohm_per_km", "x0_ohm_per_km")}),
    _Trial("zero sequence", {"series_impedances": _times(3, "r0_ohm", "x0_ohm")}),
    _Trial("capacitance", {"conductors": _times(1.5, "c_nf_per_km", "c0_nf_per_km")}),
    _Trial(
        "fault contribution",
        {"generators": _MACHINES | {"current_limit_pu": lambda _: 1.5}, "motors": _MACHINES},
    ),
    _Trial("end temperature", {"conductors": {"end_temperature_c": lambda _: 160}}, "min"),
)


def weighty_effects(
    network: Network, settled: Container[Place], doubts_frequency: bool
) -> Iterator[Effect]:
    """The kinds of assumption that change a current at some bus by more than a tenth."""
    usual_a: dict[MaxOrMin, NDArray[np.float64]] = {}
    for trial, places, other in _other_networks(network, settled, doubts_frequency):
        if trial.case not in usual_a:
            usual_a[trial.case] = _currents_a(network, trial.case)
        before_a, after_a = usual_a[trial.case], _currents_a(other, trial.case)
        changes = abs(after_a - before_a) / np.maximum(before_a, 1e-9)
        changes[np.maximum(before_a, after_a) < _LEAST_A] = 0
        fault, bus = np.unravel_index(changes.argmax(), changes.shape)
        if (change := float(changes[fault, bus])) > WEIGHTY_CHANGE:
            current = "the least " * (trial.case == "min") + _FAULTS[fault]
            yield Effect(trial.what, places, current, list(network.buses)[bus], change)


def _other_networks(
    network: Network, settled: Container[Place], doubts_frequency: bool
) -> Iterator[tuple[_Trial, tuple[Place, ...], Network]]:
    for trial in _TRIALS:
        places: list[Place] = []
        tables: dict[str, dict[str, Model]] = {}
        for table, alternatives in trial.alternatives.items():
            tables[table] = dict(getattr(network, table))
            for name, element in tables[table].items():
                doubted = [key for key in element.assumed if key in alternatives]
                if keys := [key for key in doubted if (table, name, key) not in settled]:
                    update = {key: alternatives[key](element) for key in keys}
                    tables[table][name] = element.model_copy(update=update)
                    places += [(table, name, key) for key in keys]
        if places:
            other = network.model_copy(update=tables)
            if "series_impedances" in tables:  # loading makes their lines
                other = Network.model_validate(other.as_data())
            yield trial, tuple(places), other
    if doubts_frequency:
        other = network.model_copy(update={"frequency_hz": 60})
        yield _Trial("frequency", {}), (("network", "the network", "frequency_hz"),), other


def _currents_a(network: Network, case: MaxOrMin) -> NDArray[np.float64]:
    """By fault and bus, at nominal voltage. It leaves out all that a comparison does not need."""
    # An inverter counts as a machine of the same current, which saves a solution for each.
    generators = {
        name: unit.model_copy(
            update={"kind": "induction", "locked_rotor_pu": unit.current_limit_pu}
        )
        if unit.kind == "inverter"
        else unit
        for name, unit in network.generators.items()
    }
    method = ShortCircuitMethod(
        network.model_copy(update={"generators": generators}), "iec60909", case, None
    )
    system, count = method.system, len(network.buses)
    if method.circuit.is_symmetric:
        weights = (np.ones(3, dtype=complex), POSITIVE_SEQUENCE)
        sequences_ohm = np.column_stack([system.sequence_impedances(each) for each in weights])
        z_ohm = phase_blocks(sequences_ohm[:, [0, 1, 1]])
    else:
        z_ohm = system.node_impedances()
    rows, own, other = system.first_row[:count], [0, 1, 2], [1, 2, 0]
    z_ohm = z_ohm[rows // 3]
    present = phase_flags(method.topology.poles[:count]).T & (rows >= 0)[:, None]
    to_earth_ohm = z_ohm[:, own, own]
    between_ohm = (
        to_earth_ohm + z_ohm[:, other, other] - z_ohm[:, own, other] - z_ohm[:, other, own]
    )
    loops_ohm = [
        np.where(present, 3**0.5 * abs(to_earth_ohm), np.inf),
        np.where(present & present[:, other], abs(between_ohm), np.inf),
    ]
    volts = np.array([1000 * bus.kv for bus in network.buses.values()])
    return np.asarray(volts / np.min(loops_ohm, axis=2), dtype=float)
