"""What the criteria give: findings on a scheme, and bounds on its settings."""

import math
from collections.abc import Callable, Hashable
from dataclasses import asdict, dataclass, field
from enum import IntEnum
from typing import Any, Literal, NamedTuple

from feedersim.grid.fault import Fault, fault_text
from feedersim.model.setting_limits import SettingKey
from feedersim.simulation.case import fault_event
from feedersim.studies.grading.prediction.samples import StageKey

# Both are from worst to best.
Severity = Literal["violation", "warning", "ok"]
FindingKind = Literal[
    "damage",
    "load",
    "blind",
    "dead_time",
    "reclaim_time",
    "overreach",
    "grading",
    "sectionalizer",
    "differential",
    "synchro_check",
    "sequence",
    "capacitive_current",
    "clearing_time",
    "backup_reach",
    "link",
    "inrush",
    "cold_load",
    "coil_wait",
    "least_delay",
    "settable",
    "setting_group",
    "automation",
    "motors",
    "not_judged",
    "fallback",
    "backup_grading",
    "fuse_saving",
    "zone_reach",
    "blind_spot",
    "resistive_faults",
    "reach",
    "rating",
    "earth_reach",
    "time_to_live",
    "unprotected",
    "pickup_order",
    "infeed",
]


@dataclass(frozen=True, slots=True)
class Finding:
    kind: FindingKind  # the code of the criterion
    severity: Severity
    devices: tuple[str, ...]  # in a pair, the one nearer the fault comes first
    message: str
    margin_ms: float | None = None
    stages: tuple[str, ...] = ()
    resistance_ohm: float | None = None
    case: str = ""  # the operating case that decides it
    advice: str = ""  # what to change
    current_range_a: tuple[float, float] | None = None  # in which a fuse is graded or saved
    also: tuple[str, ...] = ()  # further devices for which the same cause has the same effect
    fault: Fault | None = None  # the one that decides it
    failed: str | None = None  # the device that must fail for the fault to show it
    also_failed: tuple[str, ...] = ()  # further ones, between the fault and the backup
    link_dead: bool = False  # whether the link must be dead for that

    def to_json(self) -> dict[str, Any]:
        (fault,) = fault_event(self.fault).values() if self.fault else (None,)
        return asdict(self) | {"fault": fault}


class CaseFinding(NamedTuple):
    """A finding in one case. Of those with one subject, only the worst is reported."""

    subject: Hashable
    size: float  # less is worse
    finding: Finding
    cause: Hashable = None  # findings with one cause are reported together


class Rank(IntEnum):
    """Where bounds clash, `grade` gives up the one with the higher number."""

    SETTABLE = 0
    SAFE = 1
    SEES_ITS_ZONE = 2
    SELECTIVE = 3
    SELECTIVE_BACKWARDS = 4  # for a fault that is not behind the device
    ENERGISING = 5
    RESERVE = 6
    PREFERRED = 7
    OVERLOAD = 8
    CONVENIENT = 9


@dataclass(frozen=True, slots=True)
class Bound:
    """The least or the most that one criterion allows a setting to be, in one operating case."""

    kind: FindingKind
    device: str
    stage: str  # empty for a setting of the device itself
    key: SettingKey
    side: Literal["least", "most"]
    value: float
    because: str  # it completes "It must be at least 120 A ..."
    case: str
    severity: Severity = "violation"
    rank: Rank = field(default=Rank.SELECTIVE, repr=False)
    remedy: str = ""  # what helps if the setting cannot be moved that far
    other: StageKey = ("", "")  # what it must keep clear of
    fault: Fault | None = None  # the one that decides it

    @property
    def setting(self) -> tuple[str, str, SettingKey]:
        return self.device, self.stage, self.key

    @property
    def text(self) -> str:
        return f"at {self.side} {self.rounded_text} {self.because}"

    @property
    def rounded_text(self) -> str:
        """Rounded to the safe side, so that the value that it shows meets the bound."""
        return setting_text(self.key, self.value, math.ceil if self.side == "least" else math.floor)

    def allows(self, value: float) -> bool:
        slack = 1e-9 * abs(self.value) + 1e-9
        return value >= self.value - slack if self.side == "least" else value <= self.value + slack


class Clash(NamedTuple):
    """A bound that `grade` had to give up, and the one for which; None for a lock or for itself."""

    given_up: Bound
    kept: Bound | None
    is_ring: bool = False  # two stages would have to wait for each other


def stage_finding(
    kind: FindingKind,
    severity: Severity,
    key: StageKey,
    topic: str,
    message: str,
    advice: str,
    size: float = 0,
    fault: Fault | None = None,
) -> CaseFinding:
    """On one stage. Of those with the same topic, only the worst is reported."""
    finding = Finding(kind, severity, key[:1], message, stages=key[1:], advice=advice, fault=fault)
    return CaseFinding((kind, key, topic), size, finding)


def stage_text(key: StageKey) -> str:
    return f"{key[0]} '{key[1]}'" if key[1] else key[0]


def setting_text(key: SettingKey, value: float, rounding: Callable[[float], int] = round) -> str:
    """To three digits, or to whole amperes."""
    if 0 < (value := max(value, 0)) < math.inf:
        digit = min(10.0 ** (math.floor(math.log10(value)) - 2), 1)
        value = rounding(round(value / digit, 6)) * digit
    unit = " A" if key.endswith("_a") else {"tms": "", "u0_percent": " %"}.get(key, " s")
    return f"{value:.7g}{unit}"


def rounded_fault_text(fault: Fault) -> str:
    return fault_text(fault._replace(resistance_ohm=float(f"{fault.resistance_ohm:.3g}")))


def margin_ms(margin_us: float) -> float:
    return round(margin_us / 1000, 3)
