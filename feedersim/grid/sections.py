"""The sections of lines as π circuits in phase quantities, with regulators among them."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from feedersim.grid import elements
from feedersim.grid.elements import Complex, ImpedanceAssumptions, phase_blocks
from feedersim.grid.wire_graph import phase_flags
from feedersim.model.fault_types import poles_in
from feedersim.model.network import Network
from feedersim.model.network.lines import Conductor, Rows
from feedersim.model.network.phasing import ALL_POLES, Phasing
from feedersim.model.network.series_elements import ElementLine, Regulator


class Sections:
    """Arrays run over the sections of all lines. A phase that is missing has zeros."""

    def __init__(
        self, network: Network, phasing: Phasing, assumptions: ImpedanceAssumptions
    ) -> None:
        self._network, self._phasing, self._assumptions = network, phasing, assumptions
        per_km = {
            name: (
                elements.conductor_impedances(conductor, assumptions.minimum),
                elements.conductor_admittances(
                    conductor, network.frequency_hz, assumptions.loads_and_charging
                ),
            )
            for name, conductor in network.conductors.items()
        }
        self._parts = [(k, part) for k, line in network.lines.items() for part in line.sections]
        parts = [part for _, part in self._parts]
        totals = np.array([per_km[part.conductor] for part in parts], complex).reshape(-1, 2, 3)
        totals = totals * np.array([part.km for part in parts])[:, None, None]
        totals[:, 0, 1:] = self._slowed(totals[:, 0, 1:])
        self.zero_ohm = totals[:, 0, 0]
        self.series_ohm = phase_blocks(totals[:, 0])
        series_s, half_shunt_s = phase_blocks(1 / totals[:, 0]), phase_blocks(totals[:, 1] / 2)
        with_matrix = {name for name, each in network.conductors.items() if each.wire_count}
        uneven = [
            index
            for index, (line, part) in enumerate(self._parts)
            if part.conductor in with_matrix or phasing.of_line[line] != ALL_POLES
        ]
        if uneven:
            self.series_ohm[uneven], series_s[uneven], half_shunt_s[uneven] = self._uneven(uneven)
        own_s = series_s + half_shunt_s
        # By section and two ends: the current into the first end, per volt at the second.
        self.admittance_s: Complex = np.array([[own_s, -series_s], [-series_s, own_s]]).transpose(
            2, 0, 1, 3, 4
        )
        self.is_symmetric = not uneven
        for index, (name, _) in enumerate(self._parts) if network.regulators else ():
            if isinstance(line := network.lines[name], ElementLine) and line.regulator:
                self._regulate(index, line.regulator)

    def _slowed(self, impedance_ohm: Complex) -> Complex:
        return impedance_ohm.real + 1j * self._assumptions.reactance_share * impedance_ohm.imag

    def _uneven(self, indices: Sequence[int]) -> tuple[Complex, Complex, Complex]:
        """Series impedance, its inverse and half the shunt, on the phases that are there."""
        parts = [self._parts[index] for index in indices]
        rows = {name: each.wire_count for name, each in self._network.conductors.items()}
        keys = [(x.conductor, self._phasing.order_of(line, rows[x.conductor])) for line, x in parts]
        per_km = {key: self._per_km(self._network.conductors[key[0]], key[1]) for key in {*keys}}
        present = phase_flags([self._phasing.of_line[line] for line, _ in parts]).T
        both = present[:, :, None] & present[:, None, :]
        scale = both * np.array([part.km for _, part in parts])[:, None, None]
        series_ohm, shunt_s = np.array([per_km[key] for key in keys]).swapaxes(0, 1) * scale
        series_s = np.linalg.inv(series_ohm + np.eye(3) * ~both) * both
        return series_ohm, series_s, shunt_s / 2

    def _per_km(self, conductor: Conductor, order: tuple[int, ...]) -> tuple[Complex, Complex]:
        """Capacitance stays whole, since that of a missing phase has no sequences to leave out."""
        minimum, hz = self._assumptions.minimum, self._network.frequency_hz
        series_ohm = phase_blocks(elements.conductor_impedances(conductor, minimum))
        shunt_s = phase_blocks(elements.conductor_admittances(conductor, hz, charging=True))
        if (r := conductor.r_matrix_ohm_per_km) and (x := conductor.x_matrix_ohm_per_km):
            heating = elements.heating_factor(conductor) if minimum else 1
            series_ohm = heating * _placed(r, order) + 1j * _placed(x, order)
        if conductor.c_matrix_nf_per_km:
            shunt_s = 2j * math.pi * hz * 1e-9 * _placed(conductor.c_matrix_nf_per_km, order)
        return self._slowed(series_ohm), shunt_s

    def _regulate(self, index: int, regulator: Regulator) -> None:
        """An ideal ratio at the near end, ahead of the impedance."""
        ratio = regulator_ratio(regulator) if self._assumptions.taps else np.eye(3)
        blocks = self.admittance_s[index]
        blocks[0] = ratio.T @ blocks[0]
        blocks[:, 0] = blocks[:, 0] @ ratio
        self.is_symmetric &= bool((ratio == ratio[0, 0] * np.eye(3)).all())


def regulator_ratio(regulator: Regulator) -> NDArray[np.float64]:
    """From the three voltages at `from` to those at `to`, with no load."""
    ratio, poles, taps_pu = np.eye(3), regulator.regulated, np.array(regulator.taps_pu, dtype=float)
    ratio[poles, poles] = taps_pu
    if regulator.common:
        ratio[poles, poles_in(regulator.common)[0]] = 1 - taps_pu
    return ratio


def _placed(matrix: Rows, order: tuple[int, ...]) -> Complex:
    block = np.zeros((3, 3), dtype=complex)
    block[np.ix_(order, order)] = matrix
    return block
