"""The table of protection functions: all that the rest of the product needs to know of each."""

from collections.abc import Callable
from typing import Any, NamedTuple

from feedersim.model.stages import Stage
from feedersim.protection import (
    breaker_failure,
    distance,
    earth_fault,
    overcurrent,
    sensitive_earth_fault,
    underfrequency,
    voltage,
)
from feedersim.protection.measurement import Element


class ProtectionFunction(NamedTuple):
    element: Callable[[Any], Element] | None  # from its settings; None if it measures nothing
    logical_node: str  # its class in IEC 61850-7-4
    pickups: tuple[str, ...]  # the keys that scatter moves; reports show the first as the pickup
    measures_voltage: bool = False  # whatever its settings, so that a lost VT blocks it


FUNCTIONS: dict[str, ProtectionFunction] = {
    "overcurrent": ProtectionFunction(overcurrent.element, "PTOC", ("pickup_a",)),
    "earth_fault": ProtectionFunction(earth_fault.element, "PTOC", ("pickup_a", "u0_percent")),
    "sensitive_earth_fault": ProtectionFunction(
        sensitive_earth_fault.element, "PSDE", ("pickup_a", "u0_percent"), True
    ),
    "underfrequency": ProtectionFunction(underfrequency.element, "PTUF", ("pickup_hz",), True),
    "distance": ProtectionFunction(
        distance.element, "PDIS", ("x_ohm", "r_ohm", "r_earth_ohm"), True
    ),
    "overvoltage": ProtectionFunction(voltage.element, "PTOV", ("pickup_percent",), True),
    "undervoltage": ProtectionFunction(voltage.element, "PTUV", ("pickup_percent",), True),
    "residual_overvoltage": ProtectionFunction(voltage.element, "PTOV", ("pickup_percent",), True),
    "breaker_failure": ProtectionFunction(breaker_failure.element, "RBRF", ("pickup_a",)),
    "logic": ProtectionFunction(None, "GAPC", ()),
}


def element_for(settings: Stage) -> Element:
    element = FUNCTIONS[settings.function].element
    return element(settings) if element else lambda _: 0.0


def needs_vt(settings: Stage) -> bool:
    """A direction or a U0 threshold makes any function depend on the voltage."""
    return (
        FUNCTIONS[settings.function].measures_voltage
        or getattr(settings, "direction", "none") != "none"
        or bool(getattr(settings, "u0_percent", 0))
    )
