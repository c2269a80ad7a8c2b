"""What a device sees of the network, and how a function judges it."""

from collections.abc import Callable, Sequence
from typing import Final

# A function lets go once its quantity is below this share of the pickup.
DROP_OFF_RATIO: Final = 0.95


class Measurement:
    """Primary phasors. Voltages are per unit of the nominal phase voltage."""

    __slots__ = (
        "currents_a",
        "frequency_hz",
        "largest_current_a",
        "memory_a",
        "memory_pu",
        "nominal_v",
        "residual_a",
        "u0_pu",
        "voltages_pu",
    )

    def __init__(
        self,
        voltages_pu: Sequence[complex],
        currents_a: Sequence[complex],
        frequency_hz: float,
        memory_pu: Sequence[complex] | None = None,
        memory_a: Sequence[complex] | None = None,
        nominal_v: float = 1.0,
    ) -> None:
        self.voltages_pu = voltages_pu
        self.currents_a = currents_a
        self.frequency_hz = frequency_hz
        self.memory_pu = memory_pu or voltages_pu  # as they were before the fault
        self.memory_a = memory_a or currents_a
        self.nominal_v = nominal_v
        first, second, third = currents_a
        self.largest_current_a = max(abs(first), abs(second), abs(third))
        self.residual_a = first + second + third
        self.u0_pu = sum(voltages_pu) / 3


# The quantity that a function watches, as a multiple of its pickup. It holds no state.
Element = Callable[[Measurement], float]


def supervised(multiple: float, threshold_multiple: float) -> float:
    """A multiple that counts only while a second quantity, with its own hysteresis, is high."""
    if threshold_multiple > 1:
        return multiple
    return min(multiple, 1.0) if threshold_multiple >= DROP_OFF_RATIO else 0.0
