"""Transformers as admittance blocks: [i, j] is the current into winding i per volt at j.

Winding 0 is HV, 1 is LV, and 2 a tertiary that has a bus. There is no magnetising current.
"""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from feedersim.grid.elements import LEAKAGE_S, Complex, ImpedanceAssumptions, phase_blocks
from feedersim.model.network.transformers import Tertiary, Transformer, Winding, third_winding

# A feeder has hundreds of single-phase primaries, whose leakage must not add up to an earthing.
_PRIMARY_LEAKAGE_S = LEAKAGE_S / 100
# One half of an interlaced centre-tapped winding, as multiples of the whole one's R and X.
_HALF_RESISTANCE, _HALF_REACTANCE = 1.5, 1.2


def transformer_blocks(unit: Transformer, assumptions: ImpedanceAssumptions) -> Complex:
    sides = unit.sides
    kvs = [side.kv * (side.tap_pu if assumptions.taps else 1) for side in sides]
    if unit.is_single_phase:
        return _single_phase(unit, kvs, assumptions)
    positive_pu, zero_pu = _pairs_pu(unit, assumptions)
    slowed_pu = [assumptions.slowed(each) for each in positive_pu]
    # Unloaded, each winding's voltage is that of the core times its turns.
    turns = np.array(
        [cmath.rect(kv, -side.clock * math.pi / 6) for kv, side in zip(kvs, sides, strict=True)]
    )
    positive = unit.mva * _star_admittance(_legs(slowed_pu[: 3 if len(sides) > 2 else 1]))
    positive = positive / np.outer(turns.conj(), turns)
    zero = _zero_sequence(unit, kvs, zero_pu)
    return phase_blocks(np.stack([zero, positive, positive.T], axis=-1))


def _per_unit(uk_percent: float, ur_percent: float) -> complex:
    return complex(ur_percent, math.sqrt(uk_percent**2 - ur_percent**2)) / 100


def _correction(z1_pu: complex, assumptions: ImpedanceAssumptions) -> float:
    """K_T of IEC 60909, from the impedance on the rating of the two windings."""
    if not assumptions.transformer_correction:
        return 1
    return 0.95 * assumptions.c_max / (1 + 0.6 * z1_pu.imag)


def _pairs_pu(
    unit: Transformer, assumptions: ImpedanceAssumptions
) -> tuple[list[complex], list[complex]]:
    """Z1 and Z0 on `mva`: from HV to LV, and from each of those to any tertiary."""
    plates = [(unit.uk_percent, unit.ur_percent, unit.uk0_percent, unit.ur0_percent)]
    if third := unit.tertiary:
        plates += _tertiary_plates(third)
    positive_pu, zero_pu = [], []
    for pair, (uk, ur, uk0, ur0) in enumerate(plates):
        z1_pu, uk0 = _per_unit(uk, ur), uk0 or uk
        if not pair:
            correction = _correction(z1_pu, assumptions)
        elif third and (third.bus or third.mva):  # without a rating it shares the first pair's
            correction = _correction(
                z1_pu * min((third.mva or unit.mva) / unit.mva, 1), assumptions
            )
        positive_pu.append(correction * z1_pu)
        zero_pu.append(correction * _per_unit(uk0, ur * uk0 / uk if ur0 is None else ur0))
    return positive_pu, zero_pu


def _tertiary_plates(third: Tertiary) -> list[tuple[float, float, float | None, float | None]]:
    return [
        (third.uk_hv_percent, third.ur_hv_percent, third.uk0_hv_percent, third.ur0_hv_percent),
        (third.uk_lv_percent, third.ur_lv_percent, third.uk0_lv_percent, third.ur0_lv_percent),
    ]


def _legs(pairs: Sequence[complex]) -> list[complex]:
    """The star equivalent of two windings, or of the pairs 0-1, 0-2 and 1-2 of three."""
    if len(pairs) == 1:
        return [pairs[0] / 2] * 2
    return [sum(pairs) / 2 - opposite for opposite in reversed(pairs)]


def _star_admittance(legs: Sequence[complex]) -> Complex:
    """Between the outer ends of legs that meet in a point. One leg may well be zero."""
    to_first = np.hstack([-np.ones((len(legs) - 1, 1)), np.eye(len(legs) - 1)])
    admittance: Complex = to_first.T @ np.linalg.solve(legs[0] + np.diag(legs[1:]), to_first)
    return admittance


def _zero_sequence(unit: Transformer, kvs: list[float], pairs_pu: list[complex]) -> Complex:
    """An earthed star leads its leg out to its bus, and a delta closes its leg on itself."""
    group, sides = unit.windings, unit.sides
    ports: Complex = np.diag([complex(LEAKAGE_S)] * len(sides))
    legs = _legs(pairs_pu)
    letters = [group.hv, group.lv, third_winding(unit.vector_group).letters][: len(legs)]
    earthed = {i: 3 * x.neutral_ohm for i, x in enumerate(sides) if x.neutral_ohm is not None}
    stars = [i for i in earthed if letters[i] == "YN"]
    balanced = sorted([*stars, *(i for i, each in enumerate(letters) if each == "D")])
    if stars and len(balanced) > 1:
        # Clock numbers 2, 6 and 10 reverse the windings, and with them the zero sequence.
        turns = np.array([(-1 if sides[i].clock % 4 > 1 else 1) * kvs[i] for i in stars])
        # The current in a neutral, for a unit of current in each leg.
        in_neutral = np.zeros((len(stars), len(legs)))
        in_neutral[[0 if group.auto and i < 2 else n for n, i in enumerate(stars)], stars] = (
            1 / turns
        )
        neutrals_ohm = np.diag([earthed[i] for i in stars])
        z_pu = np.diag(legs) + unit.mva * in_neutral.T @ neutrals_ohm @ in_neutral
        loops = np.eye(len(legs))[balanced[1:]] - np.eye(len(legs))[balanced[0]]
        y_pu = loops.T @ np.linalg.solve(loops @ z_pu @ loops.T, loops)
        ports[stars, stars] *= len(stars) > 1  # a star that a delta earths needs no leakage
        ports[np.ix_(stars, stars)] += (
            unit.mva * y_pu[np.ix_(stars, stars)] / np.outer(turns, turns)
        )
    for i, neutral_ohm in earthed.items():
        if not (i in stars and len(balanced) > 1) and earths(unit, sides[i].bus):
            own_pu = pairs_pu[max(i - 1, 0)]
            ports[i, i] = 1 / (own_pu * kvs[i] ** 2 / unit.mva + neutral_ohm)
    return ports


def _single_phase(
    unit: Transformer, kvs: list[float], assumptions: ImpedanceAssumptions
) -> Complex:
    hv, lv = unit.sides
    whole_pu = _per_unit(unit.uk_percent, unit.ur_percent)
    pairs_pu = [whole_pu]
    coils = [_coil(0, hv.poles) / kvs[0], _coil(1, lv.poles) / kvs[1]]
    if unit.centre_tapped:
        half_pu = complex(_HALF_RESISTANCE * whole_pu.real, _HALF_REACTANCE * whole_pu.imag)
        if half := unit.uk_half_percent:
            share = half_pu.real / abs(half_pu)
            ur_percent = share * half if unit.ur_half_percent is None else unit.ur_half_percent
            half_pu = _per_unit(half, ur_percent)
        pairs_pu = [half_pu, half_pu, 4 * (half_pu - whole_pu)]
        coils[1:] = [2 * _coil(1, lv.poles[:1]) / kvs[1], -2 * _coil(1, lv.poles[1:]) / kvs[1]]
    correction = _correction(whole_pu, assumptions)
    y_pu = _star_admittance(_legs([correction * assumptions.slowed(each) for each in pairs_pu]))
    nodal_s = unit.mva * np.array(coils).T @ y_pu @ np.array(coils)
    nodal_s += np.diag(_leakage_s(hv, _PRIMARY_LEAKAGE_S) + _leakage_s(lv, LEAKAGE_S))
    return np.asarray(nodal_s.reshape(2, 3, 2, 3).transpose(0, 2, 1, 3), dtype=complex)


def _coil(side: int, poles: tuple[int, ...]) -> Complex:
    """Its voltage, from those of the three phases of HV and then of LV."""
    row = np.zeros(6, dtype=complex)
    row[[3 * side + pole for pole in poles]] = (1, -1)[: len(poles)]
    return row


def _leakage_s(winding: Winding, leakage_s: float) -> list[float]:
    return [leakage_s * (pole in winding.poles) for pole in range(3)]


def restores_a_phase(unit: Transformer, bus: str) -> bool:
    """Whether two live phases at this bus give the third its full voltage back.

    An earthed star with a delta does, and so does a zigzag: they hold U0 near zero.
    """
    own = unit.sides[unit.buses.index(bus)]
    letters = (unit.windings.hv, unit.windings.lv, third_winding(unit.vector_group).letters)
    return own.neutral_ohm is not None and (own.letters == "ZN" or "D" in letters)


def earths(unit: Transformer, bus: str) -> bool:
    """Whether the winding at this bus lets zero-sequence current flow.

    An earthed star needs its ampere-turns balanced: by a delta, by an earthed star opposite, or
    by the core, whose impedance uk0_percent then gives. A zigzag balances its own.
    """
    sides = unit.sides
    own = sides[unit.buses.index(bus)]
    if own.neutral_ohm is None or unit.is_single_phase:
        return own.neutral_ohm is not None and bus == unit.lv
    return (
        restores_a_phase(unit, bus)
        or sum(side.letters == "YN" and side.neutral_ohm is not None for side in sides) > 1
        or (unit.uk0_percent is not None and len(sides) == 2)
    )
