"""Whether a current flows the way that a stage looks."""

import cmath
import math
from collections.abc import Callable

from feedersim.model.stages import DirectionalStage


def sector(settings: DirectionalStage, angle_deg: float) -> Callable[[complex, complex], bool]:
    """A test of a current against a polarising voltage, which it should lag by the angle."""
    turn = cmath.rect(-1 if settings.direction == "reverse" else 1, math.radians(angle_deg))
    least_cosine = math.cos(math.radians(settings.sector_deg))

    def holds(current: complex, polarising: complex) -> bool:
        torque = current * turn * polarising.conjugate()
        return torque.real > least_cosine * abs(torque)

    return holds
