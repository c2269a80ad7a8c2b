"""Where a scheme is weak: which stalls of which frames do harm, and from what length.

The event engine is asked, so this holds for any logic. It only tells the sampling where to look:
a weakness that does no harm in a real run adds nothing to a risk.
"""

from collections import deque
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product

from feedersim.simulation.case import Case
from feedersim.simulation.goose_traffic import Way
from feedersim.simulation.scatter import ErrorOf, ScatteredValue
from feedersim.studies.latency.exposure.corners import Corner, corners_for, is_a_time
from feedersim.studies.latency.exposure.harm import Harm
from feedersim.studies.latency.exposure.strata import Stratum
from feedersim.studies.latency.exposure.trials import Trials
from feedersim.studies.latency.rare.lapses import is_harmed_by_jitter
from feedersim.studies.latency.rare.probing import FaultSearch
from feedersim.studies.latency.rare.stalls import Prober
from feedersim.studies.latency.rare.weakness import Exposure, Lean, Weakness
from feedersim.studies.latency.risk import Population

_GUESSES_KEPT = 3
_LEAN_ALLOWANCE_US = 300  # beyond the limit, so that a value of no weight does not count


def prober_for(trials: Trials, case: Case, delays_us: Mapping[Way, int]) -> Prober:
    return Prober(trials, case, {way: delays_us.get(way, 0) for way in trials.course(case).windows})


class WeaknessSearch:
    def __init__(
        self, trials: Trials, population: Population, seed: int, harms: Sequence[Harm]
    ) -> None:
        self.trials, self.population, self.harms, self._seed = trials, population, harms, seed
        self._guesses_us: dict[Harm, deque[int]] = {h: deque(maxlen=_GUESSES_KEPT) for h in harms}
        self._known: dict[tuple[Stratum, tuple[tuple[Way, int], ...]], list[Weakness]] = {}
        self._leans: dict[Hashable, Lean] = {}

    def case(self, fault: int) -> Case:
        return self.population.case(fault, self._seed)

    def of(
        self, stratum: Stratum, harm: Harm, delays_us: Mapping[Way, int] | None = None
    ) -> list[Weakness]:
        """`delays_us` are the links' usual delays, which add to a stall elsewhere or to a lapse."""
        found = self._merged(stratum, {})
        if delays_us := {way: us for way, us in (delays_us or {}).items() if way in stratum.ways}:
            found = found + self._merged(stratum, delays_us)
        return [weakness for weakness in found if weakness.harm is harm]

    def exposures(self, strata: Sequence[Stratum], harm: Harm) -> Iterator[Exposure]:
        for number, stratum in enumerate(strata):
            yield from (Exposure(number, x, x.limits_us[0]) for x in self.of(stratum, harm))

    def _merged(self, stratum: Stratum, delays_us: Mapping[Way, int]) -> list[Weakness]:
        """Those of the stratum's examples, at each corner of the scatter."""
        key = (stratum, tuple(delays_us.items()))
        if key not in self._known:
            alike: dict[object, list[Weakness]] = {}
            for fault, corner in product(stratum.examples, self._corners(stratum)):
                for found in self._at(stratum, fault, corner, delays_us):
                    stalled = ((x.way, x.name, x.longer_us) for x in found.frames)
                    place = (found.harm, found.shifts, *stalled)
                    alike.setdefault(place, []).append(replace(found, found_at=((fault, corner),)))
            self._known[key] = [self._tightest(each, delays_us) for each in alike.values()]
        return self._known[key]

    def _at(
        self, stratum: Stratum, fault: int, corner: Corner | None, delays_us: Mapping[Way, int]
    ) -> Iterator[Weakness]:
        trials, case = self.trials.at(corner), self.case(fault)
        course, prober = trials.course(case), prober_for(trials, case, delays_us)
        for harm in self.harms if course.windows else ():
            # What one link has shown must not reach another, whose worker may not have seen it.
            guesses_us = deque[int](maxlen=_GUESSES_KEPT) if delays_us else self._guesses_us[harm]
            search = FaultSearch(prober, course, harm, guesses_us)
            known = self.of(stratum, harm) if delays_us else []
            if not delays_us or any(each.is_joint for each in known):
                yield from search.all()
            elif known:  # delay only brings nearer a harm that some stall can do
                yield from search.of_lapses([each for each in known if len(each.frames) == 1])

    def is_harmed_by_jitter(self, stratum: Stratum, up_to_us: int) -> bool:
        for fault, corner in product(stratum.examples, self._corners(stratum)):
            trials, case = self.trials.at(corner), self.case(fault)
            course = trials.course(case)
            prober = prober_for(trials, case, dict.fromkeys(course.windows, up_to_us))
            if any(is_harmed_by_jitter(prober, course, way) for way in course.windows):
                return True
        return False

    def _corners(self, stratum: Stratum) -> list[Corner | None]:
        return corners_for(self.trials.simulator, {way[1] for way in stratum.ways})

    def _tightest(self, alike: list[Weakness], delays_us: Mapping[Way, int]) -> Weakness:
        alike.sort(key=lambda each: each.limits_us[0])
        tightest = alike[0]
        return replace(
            tightest,
            limits_us=tuple(sorted({limit for each in alike for limit in each.limits_us})),
            also_if_dead=any(each.also_if_dead for each in alike),
            found_at=tuple(each.found_at[0] for each in alike),
            lean=self._lean(tightest, delays_us),
        )

    def _lean(self, weakness: Weakness, delays_us: Mapping[Way, int]) -> Lean:
        """Each value in turn goes to its other edge, and counts if that averts the harm."""
        (fault, corner), trials = weakness.found_at[0], self.trials
        if corner is None:
            return ()
        case = self.case(fault)
        ways = tuple(each.way for each in weakness.frames)
        steady_us = {way: delays_us.get(way, 0) for way in trials.at(corner).course(case).windows}
        devices = {name for way in ways or steady_us for name in way}
        stalls = weakness.stalls(weakness.harmful_us + _LEAN_ALLOWANCE_US)

        def is_averted_by(turned: ScatteredValue) -> bool:
            prober = Prober(trials, case, steady_us, _with_one_turned(corner.error_of, turned))
            probed = (prober.never_lapsing if weakness.needs_heartbeats else prober).play(*stalls)
            return not probed.harm & weakness.harm

        key = (corner, weakness.harm, ways, (fault, *delays_us.items()) if delays_us else None)
        if key not in self._leans:
            edges: dict[ScatteredValue, float] = {}
            trials.simulator.specs_with(lambda x: edges.setdefault(x, corner.error_of(x)))
            self._leans[key] = tuple(
                (value, edge)
                for value, edge in edges.items()
                if edge and value.device in devices and is_a_time(value) and is_averted_by(value)
            )
        return self._leans[key]


def _with_one_turned(error_of: ErrorOf, turned: ScatteredValue) -> ErrorOf:
    return lambda value: -error_of(value) if value == turned else error_of(value)
