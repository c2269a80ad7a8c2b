"""A virtual test set: the signals for a point, and the time that a device takes to trip on them."""

import cmath
import math
from dataclasses import replace
from functools import partial

from feedersim.clock import MEASURE, VirtualClock
from feedersim.grid.elements import POSITIVE_SEQUENCE
from feedersim.model.injection_points import Point
from feedersim.protection.measurement import Measurement
from feedersim.simulation.events import (
    LogEvent,
    Tripped,
)
from feedersim.simulation.ied import Ied
from feedersim.simulation.specs import DeviceSpec

_HEALTHY_PU: list[complex] = POSITIVE_SEQUENCE.tolist()
_LONGEST_US = 3_600_000_000
# A distance point is applied at this voltage; a current point with the faulted phases at a half.
_LOOP_PU, _DIP_PU = 0.6, 0.5


def signals(point: Point, primary_ohm: float, nominal_v: float, nominal_hz: float) -> Measurement:
    """For L1-E, ohms are the loop's U/I. The current lags its voltage by the point's angle."""
    poles = [pole for pole in range(3) if f"L{pole + 1}" in point.phases]
    size_pu = _LOOP_PU if point.ohm else _DIP_PU if point.a else (point.percent or 100) / 100
    voltages = [size_pu * v if pole in poles else v for pole, v in enumerate(_HEALTHY_PU)]
    if point.u0_percent:  # the star point moves, as in an earth fault on L1
        voltages = [v - point.u0_percent / 100 for v in _HEALTHY_PU]
    driving = voltages
    if (
        len(poles) == 2 and not point.u0_percent
    ):  # they close in on each other, and one current goes out and back
        first, second = (_HEALTHY_PU[pole] for pole in poles)
        driving = [0j] * 3
        for pole, sign in zip(poles, (1, -1), strict=True):
            driving[pole] = sign * size_pu * (first - second) / 2
            voltages[pole] = (first + second) / 2 + driving[pole]
    turn = cmath.rect(1, -math.radians(point.angle_deg))
    currents = [
        (v * nominal_v / primary_ohm if point.ohm else (point.a or 0) * v / abs(v)) * turn
        if pole in poles
        else 0j
        for pole, v in enumerate(driving)
    ]
    return Measurement(
        voltages, currents, point.hz or nominal_hz, _HEALTHY_PU, (0j, 0j, 0j), nominal_v
    )


def first_trip(spec: DeviceSpec, measured: Measurement, only: str | None) -> Tripped | None:
    """Other devices are silent. A stage that is tested alone is freed of conditions and groups."""
    if only:
        stages = tuple(
            replace(s, shots=None, only_without_vt=False) for s in spec.stages if s.name == only
        )
        spec = replace(spec, stages=stages, gates={}, groups=())
    clock, log = VirtualClock(), list[LogEvent]()
    ied = Ied(replace(spec, automations=()), clock, log.append, lambda *_: None)
    for stream in spec.subscribes:
        ied.assume(stream.publisher, None)
    clock.after(0, MEASURE, partial(ied.measure, measured))
    clock.run(_LONGEST_US)
    return next((e for e in log if isinstance(e, Tripped) and (only or not e.signal_only)), None)
