"""The scheme with another wait in all its accelerated and blocked stages, whatever the link."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache, partial
from itertools import product

from feedersim.model.scheme import Scheme, stages_of
from feedersim.model.stages import Stage
from feedersim.simulation.goose_traffic import Routes
from feedersim.studies.latency.delay_budget import first_where
from feedersim.studies.latency.exposure.corners import Corner, corners_for
from feedersim.studies.latency.exposure.harm import Harm, harm_to
from feedersim.studies.latency.exposure.strata import Stratum
from feedersim.studies.latency.exposure.trials import Trials
from feedersim.studies.latency.rare.sampling import (
    usual_delays_us,
)
from feedersim.studies.latency.rare.search import WeaknessSearch, prober_for
from feedersim.studies.latency.rare.stalls import FOR_EVER_US, Prober, is_news
from feedersim.studies.latency.rare.weakness import Exposure, Weakness
from feedersim.studies.latency.risk import Population

_LONGEST_WAIT_MS = 2000
_VARIANTS_KEPT, _PROBERS_KEPT = 512, 32


def _is_blocked(stage: Stage) -> bool:
    return stage.block is not None and stage.delay_s is not None and stage.trips_switch


def _waiting_stages(scheme: Scheme) -> list[Stage]:
    stages = (stage for device in scheme.devices.values() for stage in stages_of(device).values())
    return [stage for stage in stages if stage.enabled and (stage.accelerate or _is_blocked(stage))]


def longest_useful_ms(scheme: Scheme) -> int | None:
    """An accelerated delay beyond the graded one gains nothing. None if no stage waits."""
    limits_ms = [
        round(1000 * stage.delay_s) - 1 if stage.accelerate and stage.delay_s else _LONGEST_WAIT_MS
        for stage in _waiting_stages(scheme)
    ]
    return max(limits_ms, default=None)


def written_wait_ms(scheme: Scheme) -> int | None:
    """None unless all stages that wait do so for the same whole number of milliseconds."""
    waits_s = {
        stage.accelerate.delay_s if stage.accelerate else stage.delay_s or 0
        for stage in _waiting_stages(scheme)
    }
    wait_ms = round(1000 * max(waits_s, default=-1))
    return wait_ms if waits_s == {wait_ms / 1000} else None


def with_wait(scheme: Scheme, wait_ms: int) -> Scheme:
    delay = {"delay_s": wait_ms / 1000}

    def changed(_: str, __: str, stage: Stage) -> Stage:
        if stage.accelerate:
            return stage.model_copy(
                update={"accelerate": stage.accelerate.model_copy(update=delay)}
            )
        return stage.model_copy(update=delay) if _is_blocked(stage) else stage

    return scheme.with_stages(changed)


def _waiting(trials: Trials, wait_ms: int) -> Trials:
    return trials.variant(with_wait(trials.simulator.scheme, wait_ms))


class Waits:
    def __init__(
        self, trials: Trials, population: Population, strata: Sequence[Stratum], seed: int
    ) -> None:
        self.population, self.strata, self.seed = population, strata, seed
        self.clearing_ms, self.scatters = trials.clearing_ms, trials.simulator.scatters
        self.longest_ms = longest_useful_ms(trials.simulator.scheme)
        self.written_ms = written_wait_ms(trials.simulator.scheme)
        self.timed = self.untimed = lru_cache(_VARIANTS_KEPT)(partial(_waiting, trials))
        if trials.clearing_ms:  # a longer wait never mends slow clearing, but may mend the rest
            self.untimed = lru_cache(_VARIANTS_KEPT)(
                partial(_waiting, Trials(trials.simulator, None))
            )
        self._race_ends_ms: dict[int, int] = {}  # by the identity of a weakness of `search`
        self._prober = lru_cache(_PROBERS_KEPT)(self._new_prober)

    def spoils(self, wait_ms: int, fault: int, corner: Corner | None = None) -> bool:
        """Whether this wait makes a verdict worse, even with no delay."""
        trials, case = self.timed(wait_ms).at(corner), self.population.case(fault, self.seed)
        ending, written = (each.course(case).ending for each in (trials, trials.written))
        return Harm.WORSE in harm_to(ending, written).harm

    @cached_property
    def usable_ms(self) -> range:
        """The waits that leave the grading whole, and clear in time."""
        if self.longest_ms is None:
            return range(0)
        trials = self.timed(0)
        corners = corners_for(trials.simulator, trials.dependence.receivers)
        faults = (x for x in range(len(self.population)) if self.population.weight(x))
        every = list(product(faults, corners))
        # A few faults are enough to search with. Any other that shows the result wrong joins them.
        examples = [
            (x, corner) for each in self.strata for x in each.examples for corner in corners
        ]
        while waits_ms := self._usable_for(examples, self.longest_ms):
            ends = product((waits_ms[0], waits_ms[-1]), every)
            if (spoilt := next((x for ms, x in ends if self.spoils(ms, *x)), None)) is None:
                break
            examples.insert(0, spoilt)
        return waits_ms

    def _usable_for(self, examples: list[tuple[int, Corner | None]], longest_ms: int) -> range:
        def spoils_any(wait_ms: int) -> bool:
            return any(self.spoils(wait_ms, *example) for example in examples)

        first_ms = first_where(lambda ms: not spoils_any(ms), -1, longest_ms, 1.5)
        if first_ms is None:
            return range(0)
        return range(first_ms, first_where(spoils_any, first_ms, longest_ms, 4) or longest_ms + 1)

    @cached_property
    def search(self) -> WeaknessSearch:
        """At the shortest wait, where there are most."""
        trials = self.untimed(self.usable_ms.start)
        return WeaknessSearch(trials, self.population, self.seed, [Harm.WORSE])

    def race_ends_ms(self, routes: Routes) -> list[int]:
        return sorted({end_ms for _, _, end_ms in self._races(routes)})

    def weaknesses(self, wait_ms: int, routes: Routes) -> Iterator[Exposure]:
        """Their limits grow with the wait, until the race is over before the wait is."""
        early = 1 - max((each.delay_percent for each in self.scatters.values()), default=0) / 100
        longer_us = round(1000 * early * (wait_ms - self.usable_ms.start))
        for stratum, weakness, end_ms in self._races(routes):
            if wait_ms < end_ms:
                yield Exposure(stratum, weakness, weakness.limits_us[0] + longer_us)

    def _races(self, routes: Routes) -> Iterator[tuple[int, Weakness, int]]:
        """Each weakness, with its stratum and the wait from which it does no harm."""
        known, last = self._race_ends_ms, (0, 0)
        for number, stratum in enumerate(self.strata):
            own = len(self.search.of(stratum, Harm.WORSE))  # these are the same on every link
            weaknesses = self.search.of(stratum, Harm.WORSE, usual_delays_us(routes))
            for index, weakness in enumerate(weaknesses):
                if id(weakness) not in known:
                    guess = last if index < own else (0, 0)
                    ends_ms = [self._race_end_ms(weakness, *x, guess) for x in weakness.found_at]
                    known[id(weakness)] = max(ends_ms)
                last = (known[id(weakness)], weakness.deadline_us) if index < own else last
                yield number, weakness, known[id(weakness)]

    def _race_end_ms(
        self, weakness: Weakness, fault: int, corner: Corner | None, last: tuple[int, int]
    ) -> int:
        waits_ms = self.usable_ms

        def is_harmless(wait_ms: int) -> bool:
            longer_us = 1000 * (wait_ms - waits_ms.start)
            for_us = min(2 * (weakness.limits_us[-1] + longer_us + 1000), FOR_EVER_US - 1)
            if any(each.follows for each in weakness.frames):  # its stalls must not merge
                for_us = weakness.harmful_us + longer_us
            probers = [self._prober(wait_ms, fault, corner)]
            if all(is_news(each.name) for each in weakness.frames):
                probers.append(probers[0].never_lapsing)
            return not any(Harm.WORSE in x.play(*weakness.stalls(for_us)).harm for x in probers)

        # Most races end with the last one's wait, or at the same moment as the last one.
        last_ms, last_deadline_us = last
        sooner_ms = (weakness.deadline_us - last_deadline_us) // 1000
        guesses_ms = (
            ms for ms in (last_ms, last_ms - sooner_ms) if waits_ms.start < ms <= waits_ms.stop
        )
        return next(
            (
                ms
                for ms in guesses_ms
                if (ms not in waits_ms or is_harmless(ms)) and not is_harmless(ms - 1)
            ),
            None,
        ) or waits_ms.start + 1 + bisect_left(waits_ms[1:], True, key=is_harmless)

    def _new_prober(self, wait_ms: int, fault: int, corner: Corner | None) -> Prober:
        return prober_for(
            self.untimed(wait_ms).at(corner), self.population.case(fault, self.seed), {}
        )
