"""Transformers, and the regulators that OpenDSS writes as transformers."""

import cmath
import math
from collections import defaultdict

import numpy as np

from feedersim.exchange.networks.network_builder import Item
from feedersim.exchange.networks.opendss.circuit import Element, rounded
from feedersim.exchange.networks.opendss.conversion import (
    DISABLED,
    UNFED,
    Conversion,
    NoEquivalentError,
)
from feedersim.exchange.networks.opendss.wiring import (
    WOUND,
    is_centre_tapped,
    is_one_to_one,
    phases_text,
)
from feedersim.model.fault_types import THREE_PHASE, poles_in

_LEAST_UK_PERCENT = {2: 1e-4, 3: 0.01}  # that a network file takes, by the number of windings
_REGULATOR_UK_PERCENT = 1.5  # a 1:1 unit with more, and without a control, is a transformer
_PAIRS = ({0, 1}, {0, 2}, {1, 2})  # of windings, in the order of xscarray
_ISOLATING = (
    "it looks like a regulator, but the script's windings isolate, so no earth-fault current "
    "passes it. A real regulator passes that current; write it as an earthed star, or as an open "
    "delta with a jumper"
)


def add_transformers(conversion: Conversion) -> None:
    """The lines must be there already, since a jumper tells an open-delta regulator."""
    circuit = conversion.circuit
    jumpers: dict[frozenset[str], set[int]] = defaultdict(set)
    controlled = {str(each["transformer"]).lower() for each in circuit.all("regcontrol")}
    for table in ("lines", "series_impedances"):
        for line in conversion.builder.data[table].values():
            if len(poles := poles_in(line.get("phases", THREE_PHASE))) == 1:
                jumpers[frozenset((line["from"], line["to"]))].update(poles)
    for element in circuit.all(*WOUND):
        with conversion.or_left_out(element):
            unit = _Unit(conversion, element)
            is_controlled = not controlled.isdisjoint((element.name, str(element)))
            if regulator := unit.as_regulator(is_controlled, jumpers[frozenset(unit.buses)]):
                conversion.add(element, "regulators", regulator)
            else:
                unit.add_as_transformer()
                if unit.is_meant_to_regulate(is_controlled) and not unit.passes_earth_current:
                    conversion.warn_of(element, _ISOLATING)
            if element["%imag"] or element["%noloadloss"]:
                conversion.leave_out(element, "there is no magnetising current", "core")
            if "faultrate" in element.given and element["faultrate"]:
                conversion.leave_out(element, "only lines have faults", "faultrate")


class _Unit:
    def __init__(self, conversion: Conversion, element: Element) -> None:
        self._conversion, self._wiring, self._element = conversion, conversion.wiring, element
        if not element.terminals:
            raise NoEquivalentError(DISABLED)
        if reason := self._wiring.why_unsupported(element):
            raise NoEquivalentError(reason)
        self.buses = [end.bus for end in element.terminals]
        coils = [self._wiring.coil_poles(element, at) for at in range(len(self.buses))]
        self._poles = [each for each in coils if each]
        if element not in self._wiring.fed_at or None in coils:
            is_near = any(self._wiring.poles[bus] for bus in self.buses)
            raise NoEquivalentError(f"{UNFED}, for one of its phases" if is_near else UNFED)
        if any(0 < len(end.open) < element["phases"] for end in element.terminals):
            conversion.leave_out(element, "it is taken as closed", "open phase")
        self._mva = float(element["kva"][0]) / 1000
        pairs = _PAIRS if len(self.buses) > 2 else _PAIRS[:1]
        least = _LEAST_UK_PERCENT[len(self.buses)]
        shortfall = least / (min(abs(self._percent(*pair)) for pair in pairs) or least)
        self._scale = 10.0 ** max(math.ceil(math.log10(shortfall)), 0)

    def _percent(self, one: int, other: int) -> complex:
        """Between two windings, on the first winding's rating as all of OpenDSS's figures are."""
        r_percent = self._element["%r"][one] + self._element["%r"][other]
        return complex(r_percent, self._element["xscarray"][_PAIRS.index({one, other})])

    def _neutral_ohm(self, at: int) -> complex | None:
        element = self._element
        if element["phases"] == 3 and element["conn"][at] == "delta":
            return None
        at = 1 if element["conn"][at] == "series" else at  # it shares the common winding's
        end = element.terminals[at]
        node = next(x for x in end.nodes[::-1] if x not in self._wiring.poles[end.bus])
        return self._wiring.neutrals.earthing_ohm(end.bus, node)

    def _is_reversed(self, at: int) -> bool:
        """Whether a single-phase winding runs from earth to its phase."""
        end = self._element.terminals[at]
        return end.nodes[0] not in self._wiring.poles[end.bus]

    def is_meant_to_regulate(self, is_controlled: bool) -> bool:
        is_stiff = abs(self._percent(0, 1)) <= _REGULATOR_UK_PERCENT
        return is_one_to_one(self._element) and (is_controlled or is_stiff)

    @property
    def passes_earth_current(self) -> bool:
        return all(
            len(poles) != 2 and self._neutral_ohm(at) is not None
            for at, poles in enumerate(self._poles)
        )

    def as_regulator(self, is_controlled: bool, jumpers: set[int]) -> Item | None:
        element, poles = self._element, self._poles[0]
        if not self.is_meant_to_regulate(is_controlled) or poles != self._poles[1]:
            return None
        if len({self._wiring.kv[bus] for bus in self.buses}) > 1:
            return None
        common = jumpers.intersection(poles) if len(poles) == 2 else set()
        if len(poles) == 2:
            if len(common) != 1:
                return None
        elif [self._neutral_ohm(0), self._neutral_ohm(1)] != [0, 0] or (
            self._is_reversed(0) != self._is_reversed(1)
        ):
            return None
        near = self._wiring.fed_at[element]
        near_kv, far_kv = (element["kv"][at] * element["tap"][at] for at in (near, 1 - near))
        far_ohm = self._percent(0, 1) / 100 * far_kv**2 / self._mva
        return {
            "from": self.buses[near],
            "to": self.buses[1 - near],
            "phases": phases_text(sorted(set(poles) - common)),
            "common": phases_text(common) or None,
            "taps_pu": [rounded(far_kv / near_kv)],
            "r_ohm": rounded(far_ohm.real),
            "x_ohm": rounded(far_ohm.imag),
        }

    def add_as_transformer(self) -> None:
        element, wiring = self._element, self._wiring
        order = list(range(len(self.buses)))
        if not is_centre_tapped(element):
            near = wiring.fed_at[element]
            highest = min(order, key=lambda at: (-wiring.level_kv(element, at), at != near))
            order.insert(0, order.pop(highest))
        # The same ohms and the same ratio, on a rating that the network file takes.
        kv_factor = wiring.misfit(element)
        kvs = [rounded(kv * kv_factor) for kv in element["kv"]]
        hv, lv = order[:2]
        item: Item = {
            "hv": self.buses[hv],
            "lv": self.buses[lv],
            "hv_kv": kvs[hv],
            "lv_kv": kvs[lv],
        }
        item["mva"] = rounded(self._mva * self._scale * kv_factor**2)
        item |= self._plate("", self._percent(hv, lv))
        item |= {"hv_tap_pu": self._tap(hv), "lv_tap_pu": self._tap(lv)}
        item |= (
            self._three_phase(order, kvs) if element["phases"] == 3 else self._single(order, kvs)
        )
        name = self._conversion.add(element, "transformers", item)
        if not element.given & {"xhl", "x12", "xhx", "xscarray", "xfmrcode", "like"}:
            self._conversion.mark_default("transformers", name, "uk_percent")
        if kv_factor != 1:
            text = "its kV does not fit its bus, so it only gives a ratio, as in OpenDSS; check it"
            self._conversion.warn_of(element, text)
        if self._scale != 1 or kv_factor != 1:
            text = "another rating with the same ohms and ratio, as the script's own cannot be real"
            self._conversion.builder.note_assumption("transformers", name, "mva", text)

    def _tap(self, at: int) -> float | None:
        tap = rounded(self._element["tap"][at])
        return None if tap == 1 else tap

    def _plate(self, infix: str, percent: complex) -> Item:
        percent *= self._scale
        whole, real = rounded(abs(percent)), rounded(percent.real)
        # A file's ur must be below its uk, even where the script gives no reactance.
        return {f"uk{infix}_percent": whole, f"ur{infix}_percent": min(real, whole * (1 - 1e-9))}

    def _single(self, order: list[int], kvs: list[float]) -> Item:
        element, (hv, lv) = self._element, order[:2]
        hv_poles, lv_poles, item = self._poles[hv], self._poles[lv], {}
        if any(len(self._poles[at]) == 1 and self._neutral_ohm(at) for at in order):
            why = "it is taken as solidly earthed, which raises earth-fault currents"
            self._conversion.leave_out(element, why, "neutral impedance")
        if is_centre_tapped(element):
            lv_poles = lv_poles + self._poles[2]
            half = (self._percent(0, 1) + self._percent(0, 2)) / 2
            item = {"centre_tapped": True, "lv_kv": rounded(kvs[1] + kvs[2])}
            item |= self._plate("", half - self._percent(1, 2) / 4) | self._plate("_half", half)
            halves = [(self._percent(0, at), kvs[at], self._tap(at)) for at in (1, 2)]
            if halves[0] != halves[1]:
                why = "they are taken as alike, which changes the currents of each"
                self._conversion.leave_out(element, why, "unequal halves")
        if self._is_reversed(hv) != self._is_reversed(lv):
            if len(lv_poles) == 2:
                lv_poles = lv_poles[::-1]
            elif len(hv_poles) == 2:
                hv_poles = hv_poles[::-1]
            else:
                why = "it is turned round, which matters only between phases of its bus"
                self._conversion.leave_out(element, why, "reversed winding")
        return item | {"hv_phases": phases_text(hv_poles), "lv_phases": phases_text(lv_poles)}

    def _clocks(self, hv: int) -> list[int]:
        """From the voltages of the unloaded windings, which settles every way of writing them."""
        size, count = len(self._element.terminals[0].nodes), len(self.buses)
        positive = np.zeros((count * size, count), dtype=complex)
        for at, poles in enumerate(self._poles):
            positive[at * size : at * size + 3, at] = np.exp(-2j * math.pi / 3 * np.array(poles))
        admittances_s = positive.conj().T @ self._element.admittances_s @ positive
        others = [at for at in range(count) if at != hv]
        volts = np.ones(count, dtype=complex)
        volts[others] = -np.linalg.solve(
            admittances_s[np.ix_(others, others)], admittances_s[others, hv]
        )
        kvs = np.array(self._element["kv"])
        if (abs(volts) < 0.1 * kvs / kvs[hv]).any():
            raise NoEquivalentError("it reverses the order of the phases")
        return [round(-cmath.phase(each) * 6 / math.pi) % 12 for each in volts]

    def _three_phase(self, order: list[int], kvs: list[float]) -> Item:
        element, (hv, lv) = self._element, order[:2]
        is_delta = [element["conn"][at] == "delta" for at in range(len(order))]
        ohms = [self._neutral_ohm(at) for at in range(len(order))]
        is_auto = element.kind == "autotrans"
        if is_auto and (ohms[hv] is None or is_delta[lv]):
            raise NoEquivalentError("an autotransformer's neutral must be earthed")
        if not any(is_delta) and len(ohms) - ohms.count(None) == 1:
            # OpenDSS has no core to balance a lone earthed star, so it passes no earth current.
            ohms = [None] * len(order)
        letters = [
            "d" if delta else "y" if ohm is None else "yn"
            for delta, ohm in zip(is_delta, ohms, strict=True)
        ]
        letters[lv] = "a" if is_auto else letters[lv]
        clocks = self._clocks(hv)
        group = letters[hv].upper() + "".join(f"{letters[at]}{clocks[at]}" for at in order[1:])
        item: Item = {"vector_group": group, **self._plate("0", self._percent(hv, lv))}
        item["hv_neutral"] = _neutral(ohms[hv])
        item["lv_neutral"] = None if is_auto else _neutral(ohms[lv]) or "isolated"
        for third in order[2:]:
            tertiary = {"bus": self.buses[third], "kv": kvs[third], "tap_pu": self._tap(third)}
            tertiary |= {
                "mva": rounded(element["kva"][third] / 1000),
                "neutral": _neutral(ohms[third]),
            }
            tertiary |= self._plate("_hv", self._percent(hv, third))
            tertiary |= self._plate("_lv", self._percent(lv, third))
            item["tertiary"] = {key: value for key, value in tertiary.items() if value is not None}
        return item


def _neutral(ohm: complex | None) -> Item | str | None:
    if ohm is None:
        return None
    r_ohm, x_ohm = (rounded(round(part, 9)) for part in (ohm.real, ohm.imag))
    return {"r_ohm": r_ohm, "x_ohm": x_ohm} if ohm else "solid"
