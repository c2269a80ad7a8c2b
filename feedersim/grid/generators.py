"""Rotating machines, and inverters that limit their current."""

import math
from collections.abc import Sequence

import numpy as np

from feedersim.grid.elements import Complex, ImpedanceAssumptions, impedance_of
from feedersim.model.network.shunts import Generator, Motor

# Below this voltage an inverter feeds reactive current, so much for each per unit of dip.
_DEAD_BAND_PU = 0.9
_SUPPORT_GAIN = 2
_MOST_ROUNDS = 200
_TOLERANCE = 1e-7


def rated_a(generator: Generator, kv: float) -> float:
    return 1000 * generator.mva / (math.sqrt(3) * kv)


def machine_admittance(
    machine: Generator | Motor, bus_kv: float, assumptions: ImpedanceAssumptions
) -> complex:
    """Positive and negative sequence; it is unearthed. IEC 60909 corrects a synchronous one."""
    kv = machine.kv or bus_kv
    if isinstance(machine, Motor) or machine.kind == "induction":
        z_pu = impedance_of(1 / machine.locked_rotor_pu, machine.r_to_x)
    else:
        x_pu = machine.xd_percent / 100
        sine = math.sqrt(1 - machine.power_factor**2)
        k_g = bus_kv / kv * assumptions.c_max / (1 + x_pu * sine)
        z_pu = (
            (k_g if assumptions.transformer_correction else 1) * x_pu * complex(machine.r_to_x, 1)
        )
    return machine.mva / (assumptions.slowed(z_pu) * kv**2)


def steady_injections(
    open_circuit_v: Complex, impedance_ohm: Complex, watts: Complex, admittance_s: Complex
) -> tuple[Complex, Complex]:
    """The Norton currents that deliver each generator's power at unity factor, and its voltage."""
    # Take the machines' own admittances back out, so that each is a plain source of current.
    bare = np.linalg.inv(np.eye(len(watts)) - impedance_ohm * admittance_s)
    volts = bare_v = bare @ open_circuit_v
    for _ in range(_MOST_ROUNDS):
        live = abs(volts) > 1
        currents_a = np.where(live, watts / 3 / np.where(live, volts, 1).conj(), 0)
        volts, before = bare_v + bare @ impedance_ohm @ currents_a, volts
        if abs(volts - before).max() < _TOLERANCE * abs(volts).max():
            break
    return currents_a + admittance_s * volts, volts


class Inverters:
    """They inject positive sequence only, at angles fixed to their voltage before the fault."""

    def __init__(
        self, generators: Sequence[Generator], kvs: Sequence[float], before_v: Complex
    ) -> None:
        self._rated_a = np.array(
            [rated_a(each, kv) for each, kv in zip(generators, kvs, strict=True)]
        )
        self._nominal_v = 1000 * np.array(kvs) / math.sqrt(3)
        self._power_pu = np.array([each.output_kw / (1000 * each.mva) for each in generators])
        self._limit_pu = np.array([each.current_limit_pu for each in generators])
        self._phase = np.exp(1j * np.angle(before_v))

    def _wanted_a(self, volts: Complex) -> Complex:
        voltage_pu = np.maximum(abs(volts) / self._nominal_v, 1e-6)
        reactive = np.clip(_SUPPORT_GAIN * (_DEAD_BAND_PU - voltage_pu), 0, self._limit_pu)
        active = np.minimum(self._power_pu / voltage_pu, np.sqrt(self._limit_pu**2 - reactive**2))
        return np.asarray((active - 1j * reactive) * self._rated_a * self._phase, dtype=complex)

    def currents_a(self, open_circuit_v: Complex, impedance_ohm: Complex) -> Complex:
        currents_a = self._wanted_a(open_circuit_v)
        impedance_ohm = np.ascontiguousarray(impedance_ohm)
        share, last_pu = 1.0, math.inf
        for _ in range(_MOST_ROUNDS):
            step_a = self._wanted_a(open_circuit_v + impedance_ohm @ currents_a) - currents_a
            step_pu = (abs(step_a) / self._rated_a).max()
            if step_pu > last_pu / 2:
                share = 0.5  # in a weak network, whole steps swing
            currents_a, last_pu = currents_a + share * step_a, step_pu
            if step_pu <= _TOLERANCE:
                break
        return currents_a
