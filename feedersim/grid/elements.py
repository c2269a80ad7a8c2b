"""Sources, transformers and conductors as 3×3 blocks of phase quantities."""

import cmath
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from feedersim.model.lines import Conductor
from feedersim.model.network import Source
from feedersim.model.transformers import EarthingTransformer, Tertiary, Transformer

Complex = NDArray[np.complex128]

A = cmath.rect(1, 2 * math.pi / 3)
POSITIVE_SEQUENCE = np.array([1, A * A, A])
_TO_PHASES = np.array([[1, 1, 1], [1, A * A, A], [1, A, A * A]])
_TO_SEQUENCES = np.linalg.inv(_TO_PHASES)

C_MAX = 1.1
# The insulation of an unearthed winding. It gives a network with no other path to earth a
# defined neutral voltage, and passes 3.5 mA in an earth fault at 20 kV.
LEAKAGE_S = 1e-7


@dataclass(frozen=True, slots=True)
class ImpedanceAssumptions:
    """How impedances are taken. The defaults are the network as it is; IEC 60909 departs."""

    loads_and_charging: bool = True
    transformer_correction: bool = False  # and that of generators
    minimum: bool = False  # weakest infeed and hot conductors
    reactance_share: float = 1  # of the positive sequence, as at a lower frequency

    def slowed(self, impedance_ohm: complex) -> complex:
        return complex(impedance_ohm.real, impedance_ohm.imag * self.reactance_share)


AS_IT_IS = ImpedanceAssumptions()


def voltage_factor(kv: float, minimum: bool) -> float:
    if not minimum:
        return C_MAX
    return 1.0 if kv > 1 else 0.9


def phase_blocks(sequence_values: Any) -> Complex:
    """Zero, positive and negative sequence values along the last axis, as 3×3 phase blocks."""
    values = np.asarray(sequence_values, dtype=complex)
    blocks: Complex = (_TO_PHASES * values[..., None, :]) @ _TO_SEQUENCES
    return blocks


def _impedance(magnitude_ohm: float, r_to_x: float) -> complex:
    return magnitude_ohm * complex(r_to_x, 1) / math.hypot(r_to_x, 1)


def source_admittances(source: Source, kv: float, minimum: bool) -> tuple[complex, ...]:
    sk_mva = (source.sk_min_mva if minimum else None) or source.sk_mva
    z1_ohm = voltage_factor(kv, minimum) * kv**2 / sk_mva
    r0_to_x0 = source.r_to_x if source.r0_to_x0 is None else source.r0_to_x0
    z0_ohm = _impedance(z1_ohm * source.z0_to_z1, r0_to_x0) + 3 * source.neutral.impedance_ohm
    y1_s = 1 / _impedance(z1_ohm, source.r_to_x)
    return (LEAKAGE_S if source.neutral.isolated else 1 / z0_ohm, y1_s, y1_s)


def earthing_admittances(unit: EarthingTransformer) -> tuple[complex, ...]:
    z0_ohm = complex(unit.r0_ohm, unit.x0_ohm) + 3 * unit.neutral.impedance_ohm
    return (0 if unit.neutral.isolated else 1 / z0_ohm, 0, 0)


def heating_factor(conductor: Conductor) -> float:
    """IEC 60909 heats the conductor for minimum currents: its resistance rises 0.4 % a kelvin."""
    return 1 + 0.004 * (conductor.end_temperature_c - 20)


def conductor_impedances(conductor: Conductor, minimum: bool) -> tuple[complex, ...]:
    """Per kilometre."""
    heating = heating_factor(conductor) if minimum else 1
    z1_ohm = complex(conductor.r_ohm_per_km * heating, conductor.x_ohm_per_km)
    return (complex(conductor.r0_ohm_per_km * heating, conductor.x0_ohm_per_km), z1_ohm, z1_ohm)


def conductor_admittances(
    conductor: Conductor, frequency_hz: float, charging: bool
) -> tuple[complex, ...]:
    """Per kilometre. Capacitance to earth always stays: it sets the earth-fault current."""
    per_nf = 2j * math.pi * frequency_hz * 1e-9
    y1_s = per_nf * conductor.c_nf_per_km if charging else 0
    return (per_nf * conductor.c0_nf_per_km, y1_s, y1_s)


def _short_circuit_pu(uk_percent: float, ur_percent: float) -> complex:
    return complex(ur_percent, math.sqrt(uk_percent**2 - ur_percent**2)) / 100


def transformer_blocks(unit: Transformer, assumptions: ImpedanceAssumptions) -> Complex:
    """Blocks [i, j]: the current into winding i per volt at winding j; 0 is HV and 1 is LV."""
    z1_pu = _short_circuit_pu(unit.uk_percent, unit.ur_percent)
    uk0_percent = unit.uk0_percent or unit.uk_percent
    ur0_percent = unit.ur0_percent
    if ur0_percent is None:
        ur0_percent = unit.ur_percent * uk0_percent / unit.uk_percent
    correction = (
        0.95 * C_MAX / (1 + 0.6 * z1_pu.imag) if assumptions.transformer_correction else 1
    )  # K_T
    base_ohm = correction * unit.lv_kv**2 / unit.mva

    # Unloaded, the LV voltage is the HV voltage times `turns`.
    turns = cmath.rect(unit.lv_kv / unit.hv_kv, -unit.windings.clock * math.pi / 6)
    positive = _two_port(assumptions.slowed(z1_pu) * base_ohm, turns)
    zero = _zero_sequence(unit, _short_circuit_pu(uk0_percent, ur0_percent) * base_ohm, base_ohm)
    return phase_blocks(np.stack([zero, positive, positive.T], axis=-1))


def _two_port(lv_ohm: complex, turns: complex) -> Complex:
    lv_s = 1 / lv_ohm
    return np.array([[abs(turns) ** 2 * lv_s, -turns.conjugate() * lv_s], [-turns * lv_s, lv_s]])


def _zero_sequence(unit: Transformer, z0_lv_ohm: complex, base_ohm: float) -> Complex:
    group = unit.windings
    ratio = unit.lv_kv / unit.hv_kv
    hv_neutral_ohm, lv_neutral_ohm = unit.neutral_ohm(unit.hv), unit.neutral_ohm(unit.lv)
    ports: Complex = np.diag([complex(LEAKAGE_S)] * 2)
    if group.hv == group.lv == "YN" and hv_neutral_ohm is not None and lv_neutral_ohm is not None:
        # Clock numbers 2, 6 and 10 reverse the windings, and with them the zero sequence.
        polarity = -1 if group.clock % 4 else 1
        # The neutrals' part in the three legs of a T, referred to the LV side.
        legs_ohm = [3 * hv_neutral_ohm * ratio**2, 3 * lv_neutral_ohm, 0j]
        if group.auto:
            legs_ohm = [
                3 * hv_neutral_ohm * share for share in (ratio**2 - ratio, 1 - ratio, ratio)
            ]
        if unit.tertiary is None:
            return ports + _two_port(z0_lv_ohm + legs_ohm[0] + legs_ohm[1], polarity * ratio)
        hv_ohm, lv_ohm = _to_tertiary_ohm(unit.tertiary, base_ohm)
        shared_ohm = (hv_ohm + lv_ohm - z0_lv_ohm) / 2 + legs_ohm[2]
        own_ohm = [hv_ohm + legs_ohm[0] + legs_ohm[2], lv_ohm + legs_ohm[1] + legs_ohm[2]]
        turns = np.array([polarity * ratio, 1])
        inverse = np.linalg.inv([[own_ohm[0], shared_ohm], [shared_ohm, own_ohm[1]]])
        return np.asarray(ports + inverse * np.outer(turns, turns), dtype=complex)
    hv_ohm, lv_ohm = (
        _to_tertiary_ohm(unit.tertiary, base_ohm) if unit.tertiary else (z0_lv_ohm,) * 2
    )
    sides = (
        (hv_neutral_ohm, hv_ohm / ratio**2, unit.hv),
        (lv_neutral_ohm, lv_ohm, unit.lv),
    )
    for side, (neutral_ohm, z0_ohm, bus) in enumerate(sides):
        if neutral_ohm is not None and earths(unit, bus):
            ports[side, side] = 1 / (z0_ohm + 3 * neutral_ohm)
    return ports


def _to_tertiary_ohm(tertiary: Tertiary, base_ohm: float) -> tuple[complex, complex]:
    return 0.01j * tertiary.uk_hv_percent * base_ohm, 0.01j * tertiary.uk_lv_percent * base_ohm


def earths(unit: Transformer, bus: str) -> bool:
    """Whether the winding at this bus lets zero-sequence current flow.

    An earthed star needs its ampere-turns balanced: by a delta, by an earthed star opposite, or
    by the core, whose impedance uk0_percent then gives. A zigzag balances its own.
    """
    if unit.neutral_ohm(bus) is None:
        return False
    group = unit.windings
    own, other, other_bus = (
        (group.hv, group.lv, unit.lv) if bus == unit.hv else (group.lv, group.hv, unit.hv)
    )
    earthed_star_opposite = other == "YN" and unit.neutral_ohm(other_bus) is not None
    return (
        own == "ZN"
        or other == "D"
        or group.tertiary
        or earthed_star_opposite
        or unit.uk0_percent is not None
    )
