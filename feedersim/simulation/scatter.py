"""A device as one specimen of it: its times and pickups are a little off their settings."""

from random import Random
from typing import TypeVar

from feedersim.model.base import Model
from feedersim.model.scheme import Breaker, Device, NeutralDetector, Scatter, Sectionalizer

M = TypeVar("M", bound=Model)


def scattered(device: Device, scatter: Scatter, random: Random) -> Device:
    def varied(model: M, percent: float, *keys: str) -> M:
        changes = {
            key: value * (1 + percent / 100 * random.uniform(-1, 1))
            for key in keys
            if (value := getattr(model, key, None)) is not None
        }
        return model.model_copy(update=changes)

    timing_keys = ("pickup_ms", "reset_ms", "open_ms", "close_ms")
    timing = varied(device.timing, scatter.timing_percent, *timing_keys)
    if isinstance(device, Sectionalizer):
        device = varied(device, scatter.pickup_percent, "pickup_a", "earth_pickup_a")
        return device.model_copy(update={"timing": timing})
    stages = {}
    if not isinstance(device, Breaker | NeutralDetector):
        return device.model_copy(update={"timing": timing})
    for name, stage in device.stages.items():
        stage = varied(stage, scatter.pickup_percent, "pickup_a", "x_ohm", "r_ohm", "r_earth_ohm")
        stage = varied(stage, scatter.delay_percent, "delay_s", "tms")
        if stage.accelerate:
            accelerate = varied(stage.accelerate, scatter.delay_percent, "delay_s")
            stage = stage.model_copy(update={"accelerate": accelerate})
        stages[name] = stage
    return device.model_copy(update={"timing": timing, "stages": stages})
