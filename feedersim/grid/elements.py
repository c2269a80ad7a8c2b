"""Sources, conductors and loads as 3×3 blocks of phase quantities."""

import cmath
import math
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from feedersim.model.network import Source
from feedersim.model.network.lines import Conductor
from feedersim.model.network.phasing import NominalVoltage, Poles
from feedersim.model.network.transformers import EarthingTransformer

Complex = NDArray[np.complex128]

A = cmath.rect(1, 2 * math.pi / 3)
EACH_PHASE: Complex = np.eye(3, dtype=complex)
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
    motors: bool = False  # they feed only the first cycles of a fault
    taps: bool = True  # or else every ratio is the rated one
    voltage_factor: float | None = None  # in place of the standard's c

    def c_at(self, kv: float) -> float:
        return self.voltage_factor or voltage_factor(kv, self.minimum)

    @property
    def c_max(self) -> float:
        return self.voltage_factor or C_MAX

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


def impedance_of(magnitude_ohm: float, r_to_x: float) -> complex:
    return magnitude_ohm * complex(r_to_x, 1) / math.hypot(r_to_x, 1)


def source_admittances(
    source: Source, kv: float, assumptions: ImpedanceAssumptions
) -> tuple[complex, ...]:
    source = source.at_minimum if assumptions.minimum else source
    z1_ohm = assumptions.c_at(kv) * kv**2 / source.sk_mva
    r0_to_x0 = source.r_to_x if source.r0_to_x0 is None else source.r0_to_x0
    z0_ohm = impedance_of(z1_ohm * source.z0_to_z1, r0_to_x0) + 3 * source.neutral.impedance_ohm
    y1_s = 1 / impedance_of(z1_ohm, source.r_to_x)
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


def shunt_block(kva: complex, poles: Poles, to_neutral: bool, nominal: NominalVoltage) -> Complex:
    """The admittance that draws this power at the nominal voltage, shared evenly."""
    phases = np.eye(3)[sorted(poles)]
    if to_neutral:
        parts, kv = phases, nominal.to_earth_kv
    else:
        parts = np.array([first - second for first, second in combinations(phases, 2)])
        kv = nominal.between_phases_kv
    return np.asarray(kva.conjugate() / len(parts) / kv**2 / 1000 * parts.T @ parts, dtype=complex)
