"""The six measuring loops, and the choice of the faulted one."""

from collections.abc import Sequence
from typing import NamedTuple

from feedersim.protection.measurement import Measurement

LEAST_CURRENT_A = 1.0
# An earth fault on one phase changes the current between the other two by far less than this
# share of the largest change; any fault between phases changes all three by at least a half.
_SINGLE_PHASE_SHARE = 0.25


class Loop(NamedTuple):
    first: int
    second: int | None  # None for a loop to earth

    @property
    def name(self) -> str:
        return f"L{self.first + 1}-" + ("E" if self.second is None else f"L{self.second + 1}")

    def across(self, phasors: Sequence[complex]) -> complex:
        return phasors[self.first] - (0 if self.second is None else phasors[self.second])


# Each stands at the index of the phase that it leaves out.
PHASE_LOOPS = (Loop(1, 2), Loop(2, 0), Loop(0, 1))


def faulted_loops(measured: Measurement) -> tuple[Loop, ...]:
    """By how the currents have changed. If they have not, all loops between phases measure load."""
    change_a = [
        now - before for now, before in zip(measured.currents_a, measured.memory_a, strict=True)
    ]
    between_a = [abs(loop.across(change_a)) for loop in PHASE_LOOPS]
    largest_a, residual_a = max(between_a), abs(sum(change_a))
    if max(largest_a, residual_a) < LEAST_CURRENT_A:
        return PHASE_LOOPS
    if largest_a < 0.05 * residual_a:  # only an earthed transformer feeds it: go by the voltages
        return (Loop(min(range(3), key=lambda phase: abs(measured.voltages_pu[phase])), None),)
    if min(between_a) < _SINGLE_PHASE_SHARE * largest_a:
        return (Loop(between_a.index(min(between_a)), None),)
    return (PHASE_LOOPS[between_a.index(largest_a)],)


def faulted_pole(measured: Measurement) -> int | None:
    """The phase of an earth fault that has only one."""
    loop = faulted_loops(measured)[0]
    return loop.first if loop.second is None else None
