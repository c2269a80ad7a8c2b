"""The edges of the devices' scatter at which a message has least time."""

from collections.abc import Iterable
from typing import NamedTuple

from feedersim.simulation.scatter import ScatteredValue
from feedersim.simulation.simulator import Simulator

_DELAYS = ("delay_s", "tms", "min_time_s", "accelerate")
_MORE_SENSITIVE = {"pickup_a": -1, "earth_pickup_a": -1, "u0_percent": -1}


def is_a_time(value: ScatteredValue) -> bool:
    return value.key in _DELAYS or value.key.endswith("_ms")


class Corner(NamedTuple):
    """One device is early, the others are late, and every stage is as sensitive as it can be."""

    early: str  # empty if all are late
    others_reset: int  # 1 if they let go late, and −1 if early
    others_trip: int  # 1 if they trip and open late; 0 where that alone would upset the grading

    def error_of(self, value: ScatteredValue) -> float:
        key, is_early = value.key, value.device == self.early
        if key == "pickup_ms":
            return -1 if is_early else 1
        if key == "reset_ms":
            return 1 if is_early else self.others_reset
        if key in _DELAYS:
            return -1 if is_early else self.others_trip
        if key == "open_ms":
            return 0 if is_early else self.others_trip
        return 1 if key.endswith("_ohm") else _MORE_SENSITIVE.get(key, 0)


SENSITIVE = Corner("", 1, 1)


def corners_for(simulator: Simulator, receivers: Iterable[str]) -> list[Corner | None]:
    """None stands for the settings as they are written, and comes first."""
    if not simulator.scatters:
        return [None]
    edges = ((-1, 1), (1, 1), (-1, 0))
    return [None, SENSITIVE, *(Corner(name, *edge) for name in sorted(receivers) for edge in edges)]


def simulator_at(simulator: Simulator, corner: Corner | None) -> Simulator:
    """With no scatter of its own."""
    scheme = simulator.scheme
    if not simulator.scatters:
        return simulator
    if corner:
        specimens = {name: simulator.specimen(name, corner.error_of) for name in simulator.scatters}
        scheme = scheme.model_copy(update={"devices": scheme.devices | specimens})
    return Simulator(scheme.without_scatter(), like=simulator)
