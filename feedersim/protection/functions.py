"""The table of protection functions."""

from collections.abc import Callable
from typing import Any

from feedersim.model.stages import Stage
from feedersim.protection import (
    distance,
    earth_fault,
    overcurrent,
    sensitive_earth_fault,
    underfrequency,
    voltage,
)
from feedersim.protection.measurement import Element

_ELEMENTS: dict[str, Callable[[Any], Element]] = {
    "overcurrent": overcurrent.element,
    "earth_fault": earth_fault.element,
    "sensitive_earth_fault": sensitive_earth_fault.element,
    "underfrequency": underfrequency.element,
    "distance": distance.element,
    "overvoltage": voltage.element,
    "undervoltage": voltage.element,
    "breaker_failure": lambda settings: (
        lambda measured: measured.largest_current_a / settings.pickup_a
    ),
    "logic": lambda _: lambda _: 0.0,  # its condition starts it
}


def element_for(settings: Stage) -> Element:
    return _ELEMENTS[settings.function](settings)
