"""Single settings of a scheme: their values, whether they are locked, and what they can be."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeVar

from feedersim.model.base import Model
from feedersim.model.scheme import Breaker, Scheme, Sectionalizer, stages_of
from feedersim.model.setting_limits import SettingKey, SettingRange
from feedersim.model.stages import CurrentStage, EarthFault, Overcurrent, SensitiveEarthFault, Stage

M = TypeVar("M", bound=Model)
GradedStage = Overcurrent | EarthFault | SensitiveEarthFault  # what `grade` sets
Setting = tuple[str, str, SettingKey]  # device, stage (empty for the device itself) and key

# What most numerical relays accept. Pickups are multiples of the CT's rating, where that is given.
_USUAL_PICKUPS = (0.05, 40)
_USUAL: dict[str, tuple[float, float]] = {
    "delay_s": (0, 60),
    "dead_times_s": (0, 600),
    "u0_percent": (0, 100),
}
_USUAL_TMS = {"iec": (0.02, 3.2), "ieee": (0.02, 15), "us": (0.5, 15), "ri": (0.05, 10)}
_OTHER_TMS = (0.1, 25)
_TIME_STEP = 0.01
_TIME_KEYS = ("delay_s", "tms", "min_time_s")


def is_earth_stage(stage: Stage) -> bool:
    return "earth" in stage.function or stage.function == "neutral_admittance"


class AllowedValues(NamedTuple):
    least: float
    most: float
    step: float | None  # as the device states it
    states_least: bool
    states_most: bool

    def up(self, value: float, step: float | None = None) -> float:
        """The next value on the device's step, or else on this one."""
        step, origin = self.step or step or _TIME_STEP, self.least * self.states_least
        origin *= bool(self.step)
        return round(origin + math.ceil(round((value - origin) / step, 6)) * step, 9)

    def down(self, value: float, step: float | None = None) -> float:
        above = self.up(value, step)
        return (
            above if above - value < 1e-9 else round(above - (self.step or step or _TIME_STEP), 9)
        )


def range_of(scheme: Scheme, setting: Setting) -> AllowedValues:
    name, stage_name, key = setting
    device = scheme.devices[name]
    stage = stages_of(device).get(stage_name)
    ranged: Any = "delay_s" if key in ("accelerate", "min_time_s") else key
    least, most = _USUAL.get(ranged, (0, math.inf))
    if key == "tms":
        least, most = _USUAL_TMS.get(str(getattr(stage, "curve", "")).split("_")[0], _OTHER_TMS)
    ct = device.ct if isinstance(device, Breaker) else None
    if ct and key == "pickup_a" and stage and stage.function == "overcurrent":
        least, most = (share * ct[0] for share in _USUAL_PICKUPS)
    stated = (
        (stage.ranges.get(ranged) if stage else None) or device.ranges.get(ranged) or SettingRange()
    )
    least = least if stated.min is None else stated.min
    most = max(most, least) if stated.max is None else stated.max
    return AllowedValues(
        min(least, most), most, stated.step, stated.min is not None, stated.max is not None
    )


def is_locked(scheme: Scheme, setting: Setting) -> bool:
    name, stage_name, key = setting
    device = scheme.devices[name]
    locked = {*device.locked, *(stages_of(device)[stage_name].locked if stage_name else ())}
    return not locked.isdisjoint(locked_with(key))


def locked_with(key: SettingKey) -> set[SettingKey]:
    """To lock a delay is to lock the stage's time, whatever keys make it up."""
    return {key, "delay_s", "tms"} if key in _TIME_KEYS else {key}


def settings_in(scheme: Scheme) -> dict[Setting, float]:
    """The numbers that `grade` can set, of the stages that are in service."""
    found: dict[Setting, float] = {}
    for name, device in scheme.devices.items():
        keys: list[tuple[str, SettingKey]] = []
        if isinstance(device, Sectionalizer):
            keys += [("", "pickup_a"), ("", "earth_pickup_a")]
        elif isinstance(device, Breaker):
            numbers: tuple[SettingKey, ...] = (
                "pickup_a",
                "u0_percent",
                "delay_s",
                "tms",
                "accelerate",
            )
            for stage_name, stage in device.stages.items():
                if isinstance(stage, GradedStage) and stage.trips_switch:
                    keys += [(stage_name, key) for key in numbers]
                    keys += [(stage_name, "min_time_s")] if stage.min_time_s else []
            keys.append(("", "dead_times_s"))
        for setting in ((name, *each) for each in keys):
            if (value := value_of(scheme, setting)) is not None:
                found[setting] = value
    return found


def pickups_a(device: Breaker, function: str) -> dict[str, float]:
    """Of the stages of this function that trip the switch for a fault ahead."""
    return {
        name: stage.pickup_a
        for name, stage in device.stages.items()
        if isinstance(stage, CurrentStage) and stage.function == function and stage.trips_switch
        if getattr(stage, "direction", "") != "reverse"
    }


def value_of(scheme: Scheme, setting: Setting) -> float | None:
    """Of an acceleration its delay, and of the dead times the first."""
    name, stage_name, key = setting
    owner: Any = stages_of(scheme.devices[name])[stage_name] if stage_name else scheme.devices[name]
    if key == "dead_times_s":
        return next(iter(owner.reclose.dead_times_s), None) if owner.reclose else None
    value: float | None = getattr(owner, key, None)
    return owner.accelerate and owner.accelerate.delay_s if key == "accelerate" else value


def with_values(scheme: Scheme, values: Mapping[Setting, Any]) -> Scheme:
    """An acceleration is given whole, or as None."""
    by_owner: dict[tuple[str, str], dict[str, Any]] = {}
    for (name, stage_name, key), value in values.items():
        by_owner.setdefault((name, stage_name), {})[key] = value
    scheme = scheme.with_stages(
        lambda name, key, stage: _changed(stage, by_owner.get((name, key), {}))
    )
    devices = dict(scheme.devices)
    for name, device in devices.items():
        own = dict(by_owner.get((name, ""), {}))
        if "dead_times_s" in own and isinstance(device, Breaker) and device.reclose:
            times_s = (own.pop("dead_times_s"), *device.reclose.dead_times_s[1:])
            own["reclose"] = _changed(device.reclose, {"dead_times_s": times_s})
        devices[name] = _changed(device, own)
    return scheme.model_copy(update={"devices": devices})


def _changed(model: M, values: Mapping[str, Any]) -> M:
    update = {key: value for key, value in values.items() if value != getattr(model, key)}
    if model.assumed and update:  # what is worked out is no longer a guess
        update["assumed"] = tuple(key for key in model.assumed if key not in update)
    return model.model_copy(update=update) if update else model
