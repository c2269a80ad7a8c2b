"""A sample of a sweep's faults in feedersim and in OpenDSS: their answers, and OpenDSS's time."""

import math
import warnings
from typing import NamedTuple

import peers
from measuring import evenly

import feedersim
from feedersim.grid.fault import Fault
from feedersim.model.defaults import FAULT_TYPES
from feedersim.simulation.case import ApplyFault, Case
from feedersim.simulation.events import Opened, SwitchMoved
from feedersim.simulation.simulator import Simulator
from feedersim.studies.fault_grid import fault_grid

# OpenDSS is set up anew for so few lines that their added buses and faults do not slow it.
LINES_AT_ONCE = 5
ROUNDS = 2


class Answer(NamedTuple):
    current_a: float  # in the fault's largest phase, before anything opens
    opened_s: float | None  # the first opening
    left_open: frozenset[tuple[str, str]]  # devices and their phases

    def __str__(self):
        opened = "never" if self.opened_s is None else f"at {self.opened_s:.5g} s"
        poles = ", ".join(map(" ".join, sorted(self.left_open))) or "nothing"
        return f"{self.current_a:.1f} A, opens {opened}, leaves {poles} open"


def own_answer(simulator, line, phases):
    fault = Fault(line, 0.5, phases)
    events = simulator.play(Case((ApplyFault(0, fault),))).events
    _, open_at_first = next(simulator.switching_states(events))
    current_a = simulator.instruments.solver.fault_current_a(open_at_first, fault)
    moves = [event for event in events if isinstance(event, SwitchMoved)]
    left_open = set()
    for move in moves:
        poles = {(move.device, f"L{pole + 1}") for pole in move.poles}
        left_open = left_open | poles if isinstance(move, Opened) else left_open - poles
    return Answer(current_a, moves[0].t_us / 1e6 if moves else None, frozenset(left_open))


def deviation(own, peer):
    if own is None or peer is None:
        return 0 if own is peer else math.inf
    return abs(own / peer - 1)


def same_poles(own, peer, phases):
    """The same devices are open, and in the same phases unless the fault is clear of the earth.

    There a fuse's last phase loses its current as the others clear, so whether it blows is a tie.
    """
    if phases.endswith("E"):
        return own == peer
    return (
        dict(own).keys() == dict(peer).keys()
        and (own <= peer or peer <= own)
        and len(own ^ peer) <= 1
    )


def load(path):
    warnings.simplefilter("ignore", feedersim.InputWarning)
    return feedersim.load_scheme(path)


def compare(scheme, commands, lines, current_tolerance, time_tolerance):
    """OpenDSS's CPU seconds for each fault, a summary, and a line for each fault that differs."""
    rows = list(feedersim.sweep(scheme, positions=1, lines=lines).rows)
    simulator = Simulator(scheme)
    cpu_s, worst_current, worst_time, differences = 0, 0, 0, []
    for first in range(0, len(lines), LINES_AT_ONCE):
        batch = [row for row in rows if row.line in lines[first : first + LINES_AT_ONCE]]
        opendss = peers.OpenDssFaults(commands, [(row.line, row.phases) for row in batch])
        for number, row in enumerate(batch):
            own, peer = own_answer(simulator, row.line, row.phases), Answer(*opendss.answer(number))
            in_current = deviation(own.current_a, peer.current_a)
            in_time = deviation(own.opened_s, peer.opened_s)
            worst_current, worst_time = max(worst_current, in_current), max(worst_time, in_time)
            if not (
                same_poles(own.left_open, peer.left_open, row.phases)
                and set(row.tripped) == {device for device, _ in peer.left_open}
                and in_current <= current_tolerance
                and in_time <= time_tolerance
            ):
                differences.append(
                    f"{row.phases} on {row.line}, where the sweep trips {list(row.tripped)}. "
                    f"feedersim: {own}. OpenDSS: {peer}."
                )
        cpu_s += min(opendss.cpu_s() for _ in range(ROUNDS))
    kinds = [{scheme.devices[name].kind for name in row.tripped} for row in rows]
    fuses, none = sum("fuse" in each for each in kinds), kinds.count(set())
    summary = (
        f"{len(rows) - len(differences)} of {len(rows)} faults have the same answers. "
        f"{fuses} blow a fuse and {none} trip nothing. "
        f"Currents are within {worst_current:.3%} and times within {worst_time:.3%}."
    )
    return cpu_s / len(rows), summary, differences


def swept_lines(scheme, count):
    """An even sample of the lines that a sweep visits, and the number of faults on them."""
    lines = evenly(fault_grid(scheme.network, 1, FAULT_TYPES, (0,)).lines, count)
    return lines, len(fault_grid(scheme.network, 1, FAULT_TYPES, (0,), lines))
