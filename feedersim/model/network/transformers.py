"""Transformers: of two or three windings, of a single phase, and for earthing."""

import math
import re
from functools import cache
from typing import Annotated, NamedTuple, Self

from pydantic import AfterValidator, Field, model_validator

from feedersim.model.base import Model, Name, NonNegative, Positive
from feedersim.model.fault_types import THREE_PHASE, Wires, poles_in
from feedersim.model.network.earthing import Earthing, Neutral

_THREE_PHASE_KEYS = ("vector_group", "hv_neutral", "lv_neutral", "tertiary", "uk0_percent")


class VectorGroup(NamedTuple):
    hv: str  # D, Y, YN, Z or ZN
    lv: str  # the same letters
    clock: int
    auto: bool = False  # the two share a winding, and a neutral
    tertiary: bool = False


class ThirdWinding(NamedTuple):
    letters: str  # empty if there is none
    clock: int | None


_GROUP = re.compile(r"(D|YN?|ZN?)(D|YN?|ZN?|A)(1[01]|0?\d)(?:\+?(D|YN?|ZN?)(\d*))?")


def third_winding(vector_group: str) -> ThirdWinding:
    match = _GROUP.fullmatch(vector_group.upper())
    letters, clock = match.group(4, 5) if match else (None, None)
    return ThirdWinding(letters or "", int(clock) if clock else None)


@cache
def parse_vector_group(text: str) -> VectorGroup:
    match = _GROUP.fullmatch(text.upper())
    if not match:
        raise ValueError(f"'{text}' is not a vector group; write it like Dyn5, YNd11 or YNyn0")
    hv, lv, clock = match[1], match[2], int(match[3])
    if auto := lv == "A":
        if hv[0] != "Y" or clock:
            raise ValueError(f"'{text}' cannot be wound: an autotransformer is Ya0 or YNa0")
        lv = hv
    _check_clock(text, hv, lv, clock)
    return VectorGroup(hv, lv, clock, auto, bool(match[4]))


def _check_clock(text: str, hv: str, other: str, clock: int) -> None:
    odd = (hv[0] == "Y") != (other[0] == "Y")
    if clock % 2 != odd:
        parity = "odd" if odd else "even"
        raise ValueError(f"'{text}' cannot be wound: its clock number must be {parity}")


_SINGLE_PHASE = VectorGroup("I", "I", 0)


def _valid_vector_group(text: str) -> str:
    parse_vector_group(text)
    return text


Tap = Annotated[float, Field(ge=0.5, le=1.5)]
_TertiaryPercent = Annotated[float, Field(ge=0.01, le=1000)]


class Tertiary(Model):
    """A third winding: an unloaded delta, unless it has a bus.

    Its impedances to the other two are all on the transformer's `mva`.
    """

    uk_hv_percent: _TertiaryPercent
    uk_lv_percent: _TertiaryPercent
    ur_hv_percent: NonNegative = 0
    ur_lv_percent: NonNegative = 0
    uk0_hv_percent: _TertiaryPercent | None = None
    uk0_lv_percent: _TertiaryPercent | None = None
    ur0_hv_percent: NonNegative | None = None
    ur0_lv_percent: NonNegative | None = None
    bus: Name | None = None
    kv: Positive | None = None
    mva: Positive | None = None
    neutral: Neutral | None = None
    tap_pu: Tap = 1

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        if (self.bus is None) != (self.kv is None):
            raise ValueError("a tertiary that feeds something takes both `bus` and `kv`")
        for side in ("hv", "lv"):
            uk_percent = getattr(self, f"uk_{side}_percent")
            for order in ("", "0"):
                whole, part = f"uk{order}_{side}_percent", f"ur{order}_{side}_percent"
                if (getattr(self, part) or 0) >= (getattr(self, whole) or uk_percent):
                    raise ValueError(f"{part} is the resistive part of {whole}; it must be smaller")
        return self


class Winding(NamedTuple):
    bus: str
    kv: float  # rated: between phases, or across a single-phase winding
    tap_pu: float
    mva: float
    letters: str  # as in a vector group; I for a single phase
    clock: int
    poles: tuple[int, ...]
    neutral_ohm: complex | None  # None if it is not earthed

    @property
    def rated_a(self) -> float:
        return 1000 * self.mva / self.kv / (1 if self.letters == "I" else math.sqrt(3))


def _neutral_ohm(letters: str, neutral: Earthing | None) -> complex | None:
    if not letters.endswith("N") or (neutral and neutral.isolated):
        return None
    return neutral.impedance_ohm if neutral else 0j


class Transformer(Model):
    hv: Name
    lv: Name
    mva: Positive
    hv_kv: Positive
    lv_kv: Positive
    uk_percent: Annotated[float, Field(ge=1e-4, le=100)]
    ur_percent: NonNegative = 0
    uk0_percent: Positive | None = None
    ur0_percent: NonNegative | None = None
    vector_group: Annotated[str, AfterValidator(_valid_vector_group)] = ""
    hv_neutral: Neutral | None = None
    lv_neutral: Neutral | None = None
    tertiary: Tertiary | None = None
    hv_tap_pu: Tap = 1
    lv_tap_pu: Tap = 1
    # In place of a vector group: a single-phase unit, from a phase to earth or between two.
    hv_phases: Wires | None = None
    lv_phases: Wires | None = None
    centre_tapped: bool = False
    uk_half_percent: Annotated[float, Field(ge=0.01, le=100)] | None = None
    ur_half_percent: NonNegative | None = None

    @property
    def is_single_phase(self) -> bool:
        return self.hv_phases is not None

    @property
    def windings(self) -> VectorGroup:
        return _SINGLE_PHASE if self.is_single_phase else parse_vector_group(self.vector_group)

    @property
    def sides(self) -> tuple[Winding, ...]:
        """The windings that have a bus: HV, LV, and perhaps the tertiary."""
        group, third = self.windings, self.tertiary
        hv_poles, lv_poles = (poles_in(x or THREE_PHASE) for x in (self.hv_phases, self.lv_phases))
        hv_ohm = 0j if len(hv_poles) == 1 else _neutral_ohm(group.hv, self.hv_neutral)
        lv_ohm = hv_ohm if group.auto else _neutral_ohm(group.lv, self.lv_neutral)
        if len(lv_poles) == 1 or self.centre_tapped:
            lv_ohm = 0j
        hv = Winding(self.hv, self.hv_kv, self.hv_tap_pu, self.mva, group.hv, 0, hv_poles, hv_ohm)
        lv = Winding(
            self.lv, self.lv_kv, self.lv_tap_pu, self.mva, group.lv, group.clock, lv_poles, lv_ohm
        )
        if not (third and third.bus and third.kv):
            return hv, lv
        rating = (third.kv, third.tap_pu, third.mva or self.mva)
        letters, clock = third_winding(self.vector_group)
        wound = (letters, clock or 0, hv_poles)
        earthing_ohm = _neutral_ohm(letters, third.neutral)
        return hv, lv, Winding(third.bus, *rating, *wound, earthing_ohm)

    @property
    def buses(self) -> tuple[str, ...]:
        third = self.tertiary and self.tertiary.bus
        return (self.hv, self.lv, third) if third else (self.hv, self.lv)

    def neutral_ohm(self, bus: str) -> complex | None:
        """The earthing impedance of the winding at this bus; None if it is not earthed."""
        return self.sides[self.buses.index(bus)].neutral_ohm

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        if self.ur_percent >= self.uk_percent:
            raise ValueError("ur_percent is the resistive part of uk_percent; it must be smaller")
        if (self.ur0_percent or 0) >= (self.uk0_percent or self.uk_percent):
            raise ValueError("ur0_percent is the resistive part of uk0_percent; it must be smaller")
        if self.hv_phases or self.lv_phases or self.centre_tapped:
            self._check_single_phase()
        elif not self.vector_group:
            raise ValueError(
                "give a vector_group such as Dyn5, or hv_phases and lv_phases for a single phase"
            )
        else:
            self._check_tertiary()
            self._check_neutrals()
        if not self.centre_tapped and (self.uk_half_percent or self.ur_half_percent):
            raise ValueError("only a unit that is centre_tapped has the impedance of a half")
        return self

    def _check_single_phase(self) -> None:
        counts = [len(poles_in(each)) for each in (self.hv_phases, self.lv_phases) if each]
        if len(counts) < 2 or max(counts) > 2:
            raise ValueError(
                "a single-phase unit takes hv_phases and lv_phases: each is one phase for a "
                "winding to earth, or two for a winding between them"
            )
        for key in _THREE_PHASE_KEYS:
            if getattr(self, key):
                raise ValueError(f"a single-phase unit has no {key}; remove it")
        if self.centre_tapped and counts[1] != 2:
            raise ValueError("a centre-tapped winding has two legs; write lv_phases: L1-L2")
        half_percent = self.uk_half_percent
        if half_percent and half_percent <= max(self.uk_percent, self.ur_half_percent or 0):
            raise ValueError("uk_half_percent must be above uk_percent and ur_half_percent")
        if self.ur_half_percent is not None and not half_percent:
            raise ValueError("ur_half_percent is a part of uk_half_percent; give both")

    def _check_tertiary(self) -> None:
        group, third = self.windings, self.tertiary
        letters, clock = third_winding(self.vector_group)
        if group.tertiary != (third is not None):
            raise ValueError(
                "a tertiary takes both a group such as YNyn0d5 or YNa0d5, and `tertiary`"
            )
        if third and third.bus:
            if clock is None or clock > 11:
                raise ValueError("a tertiary with a bus needs its clock number, as in YNyn0d5")
            _check_clock(self.vector_group, group.hv, letters, clock)
            # Otherwise some flow of current would store less than no energy.
            *less, most = sorted((self.uk_percent, third.uk_hv_percent, third.uk_lv_percent))
            if math.sqrt(most) >= sum(map(math.sqrt, less)):
                raise ValueError(
                    "no transformer has these three short-circuit voltages; "
                    "check that all are on the same `mva`"
                )
        elif third and not (group.hv[0] == group.lv[0] == "Y" and letters == "D"):
            raise ValueError(
                "a tertiary is modelled only beside two star windings, and as a delta, "
                "unless it has a `bus`"
            )

    def _check_neutrals(self) -> None:
        group = self.windings
        if group.auto and (self.lv_neutral or self.neutral_ohm(self.hv) is None):
            raise ValueError(
                "an autotransformer has one neutral, which must be earthed: YNa0, with hv_neutral"
            )
        for key, winding, neutral in (
            ("hv_neutral", group.hv, self.hv_neutral),
            ("lv_neutral", group.lv, self.lv_neutral),
            (
                "the tertiary's neutral",
                third_winding(self.vector_group).letters,
                self.tertiary and self.tertiary.neutral,
            ),
        ):
            if neutral and not neutral.isolated and not winding.endswith("N"):
                raise ValueError(
                    f"{key} is earthed, but that winding of {self.vector_group} has no neutral; "
                    "add N or n to a star winding, or use an earthing transformer"
                )


class EarthingTransformer(Model):
    bus: Name
    r0_ohm: NonNegative = 0
    x0_ohm: Positive
    neutral: Neutral = Earthing()
