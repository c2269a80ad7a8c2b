"""What the settings of all protection functions share."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from feedersim.model.base import Model, Name, Seconds
from feedersim.model.conditions import Condition, parse_condition
from feedersim.model.setting_limits import DEVICE_KEYS, SETTING_KEYS, Locked, Ranges

Direction = Literal["forward", "reverse", "none"]
Angle = Annotated[float, Field(ge=-180, le=180)]
Percent = Annotated[float, Field(gt=0, le=100)]

# The setting group that is in force while no other's condition is true.
NORMAL_GROUP = "normal"


def _valid_condition(text: str) -> str:
    parse_condition(text)
    return text


ConditionText = Annotated[str, AfterValidator(_valid_condition)]


class Gate(Model):
    when: ConditionText
    hold_s: Seconds = 0

    @property
    def condition(self) -> Condition:
        return parse_condition(self.when)


class Acceleration(Gate):
    delay_s: Seconds


class Automation(Gate):
    """Moves a switch once its condition has held for this long."""

    delay_s: Seconds = 0


class SettingGroup(Model):
    when: ConditionText

    @property
    def condition(self) -> Condition:
        return parse_condition(self.when)


class StageSettings(Model):
    delay_s: Seconds | None = None
    enabled: bool = True
    signal_only: bool = False
    single_pole: bool = False
    only_without_vt: bool = False
    only_without_differential: bool = False
    shots: tuple[Annotated[int, Field(ge=1, le=11)], ...] | None = None
    groups: Annotated[tuple[Name, ...], Field(min_length=1)] | None = None  # None is all
    accelerate: Acceleration | None = None
    block: Gate | None = None
    release: Gate | None = None
    saves_fuses: bool = False  # its trip ahead of a fuse is intended
    inrush_restraint: bool = False  # it tells inrush by its harmonics, and does not trip on it
    locked: Locked = ()
    ranges: Ranges = {}

    @model_validator(mode="after")
    def _limits_only_its_own_settings(self) -> Self:
        named = {*self.ranges, *(self.locked if self.locked != SETTING_KEYS else ())}
        if foreign := sorted(named.intersection(DEVICE_KEYS)):
            raise ValueError(f"{foreign[0]} is no setting of a stage; name it on the device")
        return self

    @property
    def gates(self) -> dict[str, Gate]:
        gates = {"accelerate": self.accelerate, "block": self.block, "release": self.release}
        return {role: gate for role, gate in gates.items() if gate}

    @property
    def trips_switch(self) -> bool:
        return self.enabled and not self.signal_only
