"""How low a risk the measurements of a link can vouch for, whatever the model says beyond them."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from feedersim.comms.measurements import is_beyond_measurements, measured_bound, samples_of
from feedersim.simulation.goose_traffic import Routes, Way
from feedersim.simulation.simulator import Simulator
from feedersim.studies.latency.exposure.strata import Stratum
from feedersim.studies.latency.rare.weakness import Exposure, WeakFrame

_CLOSELY_US = 500_000


@dataclass(frozen=True, slots=True)
class Evidence:
    supported_risk: float  # the measurements show only that the risk is below this
    samples: int | None  # the fewest behind any link that matters; None if none says
    assumed_tail: bool  # the delay that does harm is longer than any that was measured
    supports_shortest_delay: bool  # they can show that the shortest delay meets the target


class Race(NamedTuple):
    """Harm needs a state to be late on each of these ways."""

    stratum: int
    ways: tuple[Way, ...]
    limit_us: int
    is_change: bool  # or else of heartbeats alone


def races(exposures: Iterable[Exposure]) -> list[Race]:
    """The tightest for each state that is sent. Its limit runs from the state's first frame."""
    tightest: dict[object, Race] = {}
    for stratum, weakness, limit_us in (each for each in exposures if each.weakness.frames):
        last = {weak.way: weak for weak in weakness.frames}
        limit_us += min(map(_since_change_us, last.values()))
        key = (stratum, *((way, weak.name[0]) for way, weak in last.items()))
        if key not in tightest or limit_us < tightest[key].limit_us:
            is_change = all(weak.name[0] > 1 for weak in last.values())
            tightest[key] = Race(stratum, tuple(last), limit_us, is_change)
    return list(tightest.values())


def _since_change_us(weak: WeakFrame) -> int:
    """A repeat that follows closely is late together with the change. A heartbeat stands alone."""
    sent_us = {frame.name: frame.sent_us for frame in weak.frames}
    names = (weak.name, (weak.name[0], 0))
    if weak.name[0] == 1 or not all(name in sent_us for name in names):
        return weak.longer_us
    since_us = sent_us[names[0]] - sent_us[names[1]]
    return weak.longer_us + since_us * (since_us < _CLOSELY_US)


def supported_risk(
    exposures: Iterable[Exposure], strata: Sequence[Stratum], simulator: Simulator, routes: Routes
) -> float:
    safe = [1.0] * len(strata)
    for stratum, ways, limit_us, _ in races(exposures):
        safe[stratum] *= 1 - math.prod(
            measured_bound(routes[sender][receiver], simulator.streams[sender].block, limit_us)
            for sender, receiver in ways
        )
    return sum(stratum.weight * (1 - each) for stratum, each in zip(strata, safe, strict=True))


def basis_of(exposures: Iterable[Exposure], routes: Routes) -> tuple[int | None, bool]:
    """The fewest samples, and whether the tightest race on some link lies beyond them all."""
    limits_us: dict[Way, int] = {}
    for race in races(exposures):
        for way in race.ways:
            limits_us[way] = min(race.limit_us, limits_us.get(way, race.limit_us))
    paths = [(path, us) for way, us in limits_us.items() for path in routes[way[0]][way[1]].paths]
    samples = min(filter(None, (samples_of(path) for path, _ in paths)), default=None)
    return samples, any(is_beyond_measurements(*each) for each in paths)
