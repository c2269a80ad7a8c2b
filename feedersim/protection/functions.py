"""The table of protection functions."""

from collections.abc import Callable
from typing import Any

from feedersim.model.stages import Stage
from feedersim.protection import earth_fault, overcurrent, sensitive_earth_fault, underfrequency
from feedersim.protection.measurement import Element

_ELEMENTS: dict[str, Callable[[Any], Element]] = {
    "overcurrent": overcurrent.element,
    "earth_fault": earth_fault.element,
    "sensitive_earth_fault": sensitive_earth_fault.element,
    "underfrequency": underfrequency.element,
}


def element_for(settings: Stage) -> Element:
    return _ELEMENTS[settings.function](settings)
