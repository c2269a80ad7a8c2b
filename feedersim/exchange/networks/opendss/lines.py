"""Lines, series reactors and series capacitors, from the engine's own admittances."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from feedersim.exchange.networks.network_builder import MOST_OVERHEAD_NF_PER_KM, Item
from feedersim.exchange.networks.opendss.circuit import Element, Matrix, rounded
from feedersim.exchange.networks.opendss.conversion import (
    DISABLED,
    UNFED,
    Conversion,
    NoEquivalentError,
)
from feedersim.exchange.networks.opendss.neutrals import is_neutral
from feedersim.exchange.networks.opendss.wiring import closed_conductors, phases_text

_KM_IN = {
    "mi": 1.609344,
    "kft": 0.3048,
    "km": 1,
    "m": 1e-3,
    "ft": 3.048e-4,
    "in": 2.54e-5,
    "cm": 1e-5,
    "mm": 1e-6,
}
_SPELT_OUT = {"f": _KM_IN["ft"], "kf": _KM_IN["kft"], "kilom": 1, "millim": 1e-6, "mm": 1e-6}
_SHORTEST_KM, _MOST_KM = 1e-6, 1000
_FEWEST_OHM_PER_KM, _MOST_OHM_PER_KM = 0.03, 10  # of real conductors
_USUAL_X_OHM_PER_KM = 0.4
_ABSURD_OHM_PER_KM, _SLIGHT_OHM = 30, 0.01
_UNCONVERTED = (
    "OpenDSS takes its ohms as for each unit of its length, which gives an impedance per km that "
    "is probably not meant; the import has the same ohms, so check its units"
)
_DEFAULT_NF = 3.4
_LEAST_OHM_PER_KM = 1.01e-6  # that a conductor may have
_SWITCH_KM = 1e-3
_NOISE = 1e-14  # in a sum of admittances that nearly cancel
_ALIKE = 1e-6
_DEFAULT_RATING_A = 400
_IMPEDANCES = {"linecode", "geometry", "spacing", "r1", "x1", "rmatrix", "xmatrix"}


class _Wires(NamedTuple):
    poles: list[int]
    series_ohm: Matrix
    shunt_nf: NDArray[np.float64]
    noise_nf: float


def _wires(conversion: Conversion, element: Element) -> _Wires:
    """Its phases, with the neutrals reduced into them."""
    if not element.joins_two_buses:
        raise NoEquivalentError("it does not join two buses" if element.enabled else DISABLED)
    wiring, (first, second) = conversion.wiring, element.terminals
    live, neutrals, poles = [], [], []
    for at in (closed := closed_conductors(element)):
        near, far = (wiring.poles[end.bus].get(end.nodes[at]) for end in (first, second))
        if near is not None and near == far and near not in poles:
            live.append(at)
            poles.append(near)
        elif near is None and far is None:
            neutrals += [at] * (is_neutral(first.nodes[at]) and is_neutral(second.nodes[at]))
        elif not element.open_ends or None not in (near, far):
            raise NoEquivalentError("its wires join different phases, or a phase to earth")
    if not live:
        if not (wiring.poles[first.bus] and wiring.poles[second.bus]):
            raise NoEquivalentError(UNFED)
        is_neutral_wire = len(neutrals) == len(closed)
        raise NoEquivalentError(
            "it is a neutral wire, which is taken as earthed at every bus"
            if is_neutral_wire
            else "none of its phases is at both its buses"
        )
    if wiring.kv[first.bus] != wiring.kv[second.bus]:
        raise NoEquivalentError("it joins two levels of voltage")
    if len(live) + len(neutrals) < len(first.nodes):
        conversion.leave_out(element, "a wire that is open, or that no source feeds", "phases")
    ends = element.terminals
    if idle := [
        x for x in neutrals if any(wiring.neutrals.is_idle(e.bus, e.nodes[x]) for e in ends)
    ]:
        why = "it carries no earth-fault current, as in OpenDSS; a fault to it cannot be studied"
        conversion.leave_out(element, why, "insulated neutral")
        neutrals = [at for at in neutrals if at not in idle]
    if any(end.nodes[at] for at in neutrals for end in ends):
        why = "it is taken as earthed at every bus, which changes earth-fault currents"
        conversion.leave_out(element, why, "neutral wire")

    size, both = len(first.nodes), element.admittances_s
    series_s, shunt_s = -both[:size, size:], 2 * (both[:size, :size] + both[:size, size:])
    # No current flows in a wire that is not fed, and no voltage drops along a neutral.
    carrying = np.linalg.inv(series_s)[np.ix_(live + neutrals, live + neutrals)]
    series_ohm = np.linalg.inv(np.linalg.inv(carrying)[: len(live), : len(live)]).astype(complex)
    nf_per_s = 1e9 / (2 * math.pi * conversion.circuit.frequency_hz)
    shunt_nf = nf_per_s * shunt_s.imag[np.ix_(live, live)]
    noise_nf = nf_per_s * _NOISE * float(abs(series_s).max())
    return _Wires(poles, series_ohm, shunt_nf * (abs(shunt_nf).max() > 100 * noise_nf), noise_nf)


def _sequences(matrix: NDArray[np.inexact]) -> tuple[complex, complex] | None:
    """Positive and zero, if all wires are alike."""
    own, mutual = complex(matrix[0, 0]), complex(matrix[0, -1]) * (len(matrix) > 1)
    alike = mutual + (own - mutual) * np.eye(len(matrix))
    if abs(matrix - alike).max() > _ALIKE * abs(own):
        return None
    return own - mutual, own + 2 * mutual


def _km_in(unit: str) -> float | None:
    """Also of a unit that is spelt out, which the engine may take for none."""
    return next((km for start, km in (_SPELT_OUT | _KM_IN).items() if unit.startswith(start)), None)


def _positive_ohm(ohm: Matrix) -> complex:
    size, own = len(ohm), complex(ohm.trace())
    return own / size - (complex(ohm.sum()) - own) / max(size * (size - 1), 1)


def _is_plausible(ohm_per_km: complex) -> bool:
    return _FEWEST_OHM_PER_KM <= abs(ohm_per_km) <= _MOST_OHM_PER_KM


def _has_default_capacitance(line: Element) -> bool:
    """That is the same for a foot as for a mile, and so is no sign of a cable."""
    is_computed = line.given & {"cmatrix", "spacing"}
    return not is_computed and math.isclose(line["c1"] or 0, _DEFAULT_NF)


def _is_capacitive(ohm: Matrix) -> bool:
    return bool(ohm.imag.diagonal().min() < -_ALIKE * abs(ohm).max())


def _triangle(matrix: NDArray[np.float64]) -> list[list[float]]:
    return [[rounded(x) for x in row[: at + 1]] for at, row in enumerate(matrix.tolist())]


def _without_noise(ohm: Matrix) -> Matrix:
    least = 1e-12 * abs(ohm).max()
    clean: Matrix = ohm.real * (abs(ohm.real) > least) + 1j * ohm.imag * (abs(ohm.imag) > least)
    return clean


def _figures(ohm: Matrix, nf: NDArray[np.float64]) -> Item:
    """From the matrices of one kilometre."""
    ohm = _without_noise(ohm) + _LEAST_OHM_PER_KM * np.diag(abs(ohm.diagonal()) < _LEAST_OHM_PER_KM)
    impedances, capacitances = _sequences(ohm), _sequences(nf)
    if len(ohm) < 3 or not (impedances and capacitances):
        return {
            "r_matrix_ohm_per_km": _triangle(ohm.real),
            "x_matrix_ohm_per_km": _triangle(ohm.imag),
            "c_matrix_nf_per_km": _triangle(nf) if nf.any() else None,
        }
    figures = {}
    for order, z_ohm, c_nf in zip(("", "0"), impedances, capacitances, strict=True):
        figures[f"r{order}_ohm_per_km"] = rounded(round(z_ohm.real, 12))
        figures[f"x{order}_ohm_per_km"] = rounded(round(z_ohm.imag, 12))
        figures[f"c{order}_nf_per_km"] = rounded(max(c_nf.real, 0))
    return figures


class _Known(NamedTuple):
    name: str
    ohm_per_km: Matrix
    nf_per_km: NDArray[np.float64]


class LineConverter:
    def __init__(self, conversion: Conversion) -> None:
        self._conversion, self._builder = conversion, conversion.builder
        self._known: dict[str, list[_Known]] = defaultdict(list)
        self._km: dict[Element, float] = {}

    def add_all(self) -> None:
        conversion, found = self._conversion, []
        earthing = conversion.wiring.neutrals.earthing_elements
        for line in conversion.circuit.all("line"):
            if line not in earthing:
                with conversion.or_left_out(line):
                    found.append((line, _wires(conversion, line)))
        capacitive = {line: wires for line, wires in found if _is_capacitive(wires.series_ohm)}
        found = [each for each in found if each[0] not in capacitive]
        # The longest line shows a conductor's capacitance with the least noise.
        self._km = {line: self._length_km(line, wires) for line, wires in found}
        ranked = sorted(found, key=lambda each: -self._km[each[0]])
        conductors = {line: self._conductor(line, wires) for line, wires in ranked}
        for line, wires in found:
            self._add_line(line, wires, conductors[line])
        for line, wires in capacitive.items():
            self._add_series(line, wires)
        for element in conversion.circuit.all("reactor", "capacitor"):
            if element.joins_two_buses and element not in earthing:
                with conversion.or_left_out(element):
                    self._add_series(element, _wires(conversion, element))

    def _code(self, line: Element) -> Element | None:
        name = line["linecode"] or self._as_written(line, "linecode")
        return self._conversion.circuit.find(f"linecode.{name}")

    def _as_written(self, line: Element, key: str) -> str:
        return self._conversion.circuit.as_written.get(line.name, {}).get(key, "")

    def _unit_km(self, line: Element) -> float | None:
        """A length without a unit is in that of its line code, or in metres by a geometry."""
        code = self._code(line)
        units = (line["units"], self._as_written(line, "units"), code["units"] if code else "")
        unit_km = next(filter(None, map(_km_in, units)), None)
        return unit_km or (_KM_IN["m"] if line["geometry"] or line["spacing"] else None)

    def _length_km(self, line: Element, wires: _Wires) -> float:
        length, ohm = line["length"], _positive_ohm(wires.series_ohm)
        if unit_km := self._unit_km(line):
            km = length * unit_km
            is_absurd = abs(ohm) > max(_ABSURD_OHM_PER_KM * km, _SLIGHT_OHM)
            if is_absurd or self._misreads_its_code(line, unit_km):
                self._conversion.warn_of(line, _UNCONVERTED)
        elif line["switch"]:
            km = _SWITCH_KM
        elif length <= _SWITCH_KM or _is_plausible(ohm / length):
            km = length
        else:
            unit = "ft" if self._conversion.circuit.frequency_hz == 60 else "m"
            km, how = length * _KM_IN[unit], f"in {unit}"
            if not _is_plausible(ohm / km):
                km = min(max(ohm.imag / _USUAL_X_OHM_PER_KM, ohm.real / _MOST_OHM_PER_KM), _MOST_KM)
                how = "from its impedance"
            self._conversion.warn_of(
                line,
                f"its length has no unit and cannot be in km, so it is taken {how}; "
                "that changes fault rates, but no current",
            )
        return rounded(max(km, _SHORTEST_KM))

    def _misreads_its_code(self, line: Element, unit_km: float) -> bool:
        code = self._code(line)
        if not code or line["units"] != "none" or line.given & {"r1", "rmatrix"}:
            return False
        return _KM_IN.get(code["units"], unit_km) != unit_km

    def _add_line(self, line: Element, wires: _Wires, conductor: str) -> None:
        section: Item = {"conductor": conductor, "km": self._km[line]}
        name = self._conversion.add(line, "lines", {**_ends(line, wires), "sections": [section]})
        if self._unit_km(line) is None and not line["switch"]:
            section["assumed"] = ["km"]
            text = "a length without a unit is in km, unless its impedance rules that out"
            self._builder.note_assumption("lines", name, "km", text)

    def _conductor(self, line: Element, wires: _Wires) -> str:
        km = self._km[line]
        ohm, nf = wires.series_ohm / km, wires.shunt_nf / km
        code = self._code(line)
        type_name = line["geometry"] or (code.name if code else "")
        label = type_name or ("switch" if line["switch"] else line.name)
        others = {"rating_a": self._rating_a(line), **self._reliability(line)}
        if line["linetype"].startswith("ug"):
            others["cable"] = True
        alike = self._known[repr((label, bool(type_name), len(ohm), others))]
        for known in alike:
            if abs(known.ohm_per_km - ohm).max() <= _ALIKE * abs(ohm).max() and (
                abs(known.nf_per_km - nf).max()
                <= _ALIKE * abs(nf).max() + 100 * wires.noise_nf / km
            ):
                return known.name
        name = self._builder.add("conductors", label.lower(), _figures(ohm, nf) | others)
        self._builder.origins["conductors", name] = (code or line).origin
        if not type_name:
            self._assume_construction(name, 0 if _has_default_capacitance(line) else nf[0, 0])
        if not line.given & _IMPEDANCES:
            self._conversion.mark_default("conductors", name, *_figures(ohm, 0 * nf))
        alike.append(_Known(name, ohm, nf))
        return name

    def _assume_construction(self, conductor: str, nf_per_km: float) -> None:
        """Of a conductor that is named after its line, whose name says nothing about it."""
        is_cable = bool(nf_per_km > MOST_OVERHEAD_NF_PER_KM)
        text = "a cable, by its capacitance" if is_cable else "overhead"
        self._builder.assume("conductors", conductor, "cable", is_cable, text)

    def _rating_a(self, line: Element) -> float | None:
        is_given = "normamps" in (self._code(line) or line).given or line["geometry"]
        is_default = line["normamps"] == _DEFAULT_RATING_A and not is_given
        return None if is_default or line["normamps"] <= 0 else rounded(line["normamps"])

    def _reliability(self, line: Element) -> Item:
        """Only what the script gives: OpenDSS's default is the same for a foot as for a mile."""
        code = self._code(line)
        given = {
            key: next((each for each in (line, code) if each and key in each.given), None)
            for key in ("faultrate", "pctperm", "repair")
        }
        found: Item = {"repair_h": given["repair"]["repair"]} if given["repair"] else {}
        if owner := given["faultrate"]:
            share = (given["pctperm"] or line)["pctperm"] / 100
            unit_km = _KM_IN.get(owner["units"]) or self._km[line] / line["length"]
            found["faults_per_km_year"] = rounded(owner["faultrate"] * share / unit_km)
            if share < 1 and owner["faultrate"]:
                why = "the rates count permanent faults only, as pctperm gives them"
                self._conversion.leave_out(line, why, "temporary faults")
        return found

    def _add_series(self, element: Element, wires: _Wires) -> None:
        ohm = _without_noise(wires.series_ohm)
        if impedances := _sequences(ohm):
            item = _ends(element, wires)
            for order, z_ohm in zip(("", "0"), dict.fromkeys(impedances), strict=False):
                item[f"r{order}_ohm"] = rounded(round(z_ohm.real, 12))
                item[f"x{order}_ohm"] = rounded(z_ohm.imag)
            self._conversion.add(element, "series_impedances", item)
            return
        figures = _figures(ohm / _SWITCH_KM, 0 * wires.shunt_nf) | {"faults_per_km_year": 0}
        conductor = self._builder.add("conductors", element.name, figures)
        self._builder.origins["conductors", conductor] = element.origin
        self._assume_construction(conductor, 0)
        sections = [{"conductor": conductor, "km": _SWITCH_KM}]
        self._conversion.add(element, "lines", {**_ends(element, wires), "sections": sections})


def _ends(element: Element, wires: _Wires) -> Item:
    first, second = element.terminals
    phases = None if wires.poles == [0, 1, 2] else phases_text(wires.poles)
    return {"from": first.bus, "to": second.bus, "phases": phases}
