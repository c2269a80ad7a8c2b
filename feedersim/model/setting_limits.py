"""What `grade` may do to a setting: whether it is locked, and the values that it can take."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, PlainSerializer, model_validator

from feedersim.model.base import Model, NonNegative, Positive

SettingKey = Literal[
    "pickup_a",
    "earth_pickup_a",
    "u0_percent",
    "delay_s",
    "tms",
    "min_time_s",
    "accelerate",
    "saves_fuses",
    "dead_times_s",
]
SETTING_KEYS: tuple[SettingKey, ...] = get_args(SettingKey)
DEVICE_KEYS: tuple[SettingKey, ...] = ("dead_times_s", "earth_pickup_a")  # no stage has these


def _as_keys(value: Any) -> Any:
    """`true` locks every setting, and a single key needs no brackets."""
    if not isinstance(value, bool | str):
        return value
    word = str(value).lower()
    return SETTING_KEYS if word in ("true", "yes") else () if word in ("false", "no") else [value]


def _as_written(keys: tuple[SettingKey, ...]) -> bool | list[SettingKey]:
    return keys == SETTING_KEYS or list(keys)


Locked = Annotated[tuple[SettingKey, ...], BeforeValidator(_as_keys), PlainSerializer(_as_written)]


class SettingRange(Model):
    """In the unit of its key, and in primary amperes."""

    min: NonNegative | None = None
    max: Positive | None = None
    step: Positive | None = None

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("min is above max; are they swapped?")
        return self


RangedKey = Literal["pickup_a", "earth_pickup_a", "u0_percent", "delay_s", "tms", "dead_times_s"]
Ranges = dict[RangedKey, SettingRange]
