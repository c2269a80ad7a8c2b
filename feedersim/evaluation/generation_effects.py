"""What distributed generation did to the protection, in words."""

from collections.abc import Iterator

from feedersim.evaluation.event_query import EventQuery
from feedersim.evaluation.verdict import Outcome
from feedersim.grid.fault import Fault
from feedersim.simulation.events import (
    Closed,
)
from feedersim.simulation.measuring.instruments import PlantState
from feedersim.wording import amperes, listed


def generation_clauses(log: EventQuery, outcome: Outcome) -> Iterator[str]:
    """Blinding and sympathy are told by what the devices would see without the generators."""
    simulator = log.simulator
    generators = list(simulator.topology.generator_end)
    if not generators:
        return
    infeed = f"the infeed of {listed(generators) if len(generators) < 4 else 'the generators'}"
    if outcome.faults:
        fault = outcome.faults[0].fault
        for name in sorted(log.zones.primaries(fault)):
            (seen, with_a), (alone, without_a) = (
                _view(log, name, fault, on) for on in (True, False)
            )
            if lost := sorted(alone - seen):
                yield (
                    f"blinding: {infeed} lowered {name}'s current from {amperes(without_a)} to "
                    f"{amperes(with_a)}, below its stage '{lost[0]}'"
                )
    if (wrong := outcome.wrong_trip) and wrong.faults:
        trip, fault = wrong.event, wrong.faults[-1].fault
        elsewhere = not log.zones.feeds(trip.device, fault)
        if elsewhere and trip.stage not in _view(log, trip.device, fault, False)[0]:
            yield f"a sympathetic trip, on {infeed}"
    for closing in log.of(None, Closed):
        if island := closing.onto_island:
            yield (
                f"{closing.device} reclosed {log.at(closing)} onto a live island, "
                f"as {listed(island)} had not yet tripped on loss of mains"
            )
            return


def _view(log: EventQuery, device: str, fault: Fault, generating: bool) -> tuple[set[str], float]:
    """The stages of a device that pick the fault up, and its largest current."""
    topology = log.simulator.topology
    open_ends = topology.normally_open.union(() if generating else topology.generator_end.values())
    state = PlantState(open_ends, (fault,), 1.0, topology.network.frequency_hz)
    row = list(log.simulator.devices).index(device)
    measured = log.simulator.instruments.measure(state)[row]
    stages = {stage.name for stage in log.specs[row].stages if stage.element(measured) > 1}
    return stages, measured.largest_current_a
