"""How low a risk the measurements of a link can vouch for, whatever the model says beyond them."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from feedersim.comms.measurements import is_beyond_measurements, measured_bound, samples_of
from feedersim.simulation.goose_traffic import Routes
from feedersim.simulation.simulator import Simulator
from feedersim.studies.latency.rare.stalls import is_news
from feedersim.studies.latency.rare.weaknesses import Exposure
from feedersim.studies.latency.strata import Stratum


@dataclass(frozen=True, slots=True)
class Evidence:
    supported_risk: float  # the measurements show only that the risk is below this
    samples: int | None  # the fewest behind any link that matters; None if none says
    assumed_tail: bool  # the delay that does harm is longer than any that was measured
    supports_shortest_delay: bool  # they can show that the shortest delay meets the target


def races(exposures: Iterable[Exposure]) -> list[Exposure]:
    """The tightest for each message that must be in time. Gaps between repeats are left out."""
    tightest: dict[object, Exposure] = {}
    for each in sorted(exposures, key=lambda each: -each.limit_us):
        if (frames := each.weakness.frames) and all(is_news(weak.name) for weak in frames):
            tightest[each.stratum, *(weak[:2] for weak in frames)] = each
    return list(tightest.values())


def supported_risk(
    exposures: Iterable[Exposure], strata: Sequence[Stratum], simulator: Simulator, routes: Routes
) -> float:
    safe = [1.0] * len(strata)
    for stratum, weakness, limit_us in races(exposures):
        safe[stratum] *= 1 - math.prod(
            measured_bound(routes[sender][receiver], simulator.streams[sender].block, limit_us)
            for (sender, receiver), *_ in weakness.frames
        )
    return sum(stratum.weight * (1 - each) for stratum, each in zip(strata, safe, strict=True))


def basis_of(exposures: Iterable[Exposure], routes: Routes) -> tuple[int | None, bool]:
    """The fewest samples, and whether the tightest race on some link lies beyond them all."""
    limits_us: dict[tuple[str, str], int] = {}
    for _, weakness, limit_us in races(exposures):
        for weak in weakness.frames:
            limits_us[weak.way] = min(limit_us, limits_us.get(weak.way, limit_us))
    paths = [(path, us) for way, us in limits_us.items() for path in routes[way[0]][way[1]].paths]
    samples = min(filter(None, (samples_of(path) for path, _ in paths)), default=None)
    return samples, any(is_beyond_measurements(*each) for each in paths)
