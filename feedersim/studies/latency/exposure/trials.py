"""A scheme, ready to play one fault again and again with whatever a study does to its links."""

from collections.abc import Collection
from functools import cached_property

from feedersim.evaluation.protection_zones import ProtectionZones
from feedersim.evaluation.verdict import Outcome, judge
from feedersim.model.links import IDEAL
from feedersim.model.scheme import Scheme
from feedersim.simulation.case import Case
from feedersim.simulation.events import LogEvent
from feedersim.simulation.goose_traffic import Routes, Steering, Way
from feedersim.simulation.simulator import Simulator
from feedersim.studies.execution.cached_runner import CachedRunner
from feedersim.studies.latency.exposure.corners import Corner, simulator_at
from feedersim.studies.latency.exposure.course import Course, course_of
from feedersim.studies.latency.exposure.dependence import LinkDependence
from feedersim.studies.latency.exposure.harm import Ending, ending_of

_ENDLESS_TTL_FACTOR = 100_000


class Trials:
    def __init__(
        self,
        simulator: Simulator,
        clearing_ms: float | None,
        written: "Trials | None" = None,
        dependence: LinkDependence | None = None,
    ) -> None:
        """If the scheme is a variant of a `written` one, harm is judged against that one's runs."""
        self.simulator, self.clearing_ms = simulator, clearing_ms
        self.written = written or self
        self.dependence = dependence or LinkDependence(simulator.scheme)
        self._open_at_first = list(simulator.instruments.positions().poles)
        self._corners: dict[Corner | None, Trials] = {}

    def variant(self, scheme: Scheme) -> "Trials":
        """Of a scheme that differs in its times alone, those of GOOSE included."""
        simulator = Simulator(scheme, like=self.simulator)
        return Trials(simulator, self.clearing_ms, self.written, self.dependence)

    def at(self, corner: Corner | None) -> "Trials":
        if not self.simulator.scatters:
            return self
        if corner not in self._corners:
            written = None if self.written is self else self.written.at(corner)
            simulator = simulator_at(self.simulator, corner)
            self._corners[corner] = Trials(simulator, self.clearing_ms, written, self.dependence)
        return self._corners[corner]

    @cached_property
    def ideal_routes(self) -> Routes:
        can_lapse = self.simulator.scheme.goose.ttl_factor < _ENDLESS_TTL_FACTOR
        return self.simulator.routes_over(IDEAL, with_past=can_lapse)

    @cached_property
    def never_lapsing(self) -> "Trials":
        scheme = self.simulator.scheme
        goose = scheme.goose.model_copy(update={"ttl_factor": _ENDLESS_TTL_FACTOR})
        return self.variant(scheme.model_copy(update={"goose": goose}))

    @cached_property
    def _zones(self) -> ProtectionZones:
        return ProtectionZones(self.simulator) if self.written is self else self.written._zones

    def routes_in_use(self, routes: Routes, ways: Collection[Way], ideal: Ending) -> Routes:
        """Without those that do not matter and carry only heartbeats, which would cost time."""
        busy = {sender for sender, _ in ideal.news_us}.union(self._open_at_first)
        kept = {
            sender: {k: link for k, link in links.items() if sender in busy or (sender, k) in ways}
            for sender, links in routes.items()
        }
        return {sender: links for sender, links in kept.items() if links}

    def ending(self, case: Case, routes: Routes, steering: Steering) -> Ending:
        events = self.simulator.play(case, routes, steering=steering).events
        return self.ending_of(events, judge(self._zones, events))

    def ending_of(self, events: list[LogEvent], outcome: Outcome) -> Ending:
        return ending_of(events, outcome, self.dependence, self.clearing_ms)

    def course(self, case: Case) -> Course:
        """With no delay. Faults that the devices cannot tell apart are played once."""
        return self._courses.summary(case)

    @cached_property
    def _courses(self) -> CachedRunner[Course]:
        def summarise(events: list[LogEvent], outcome: Outcome) -> Course:
            ending = self.ending_of(events, outcome)
            return course_of(events, ending, self.simulator, self.dependence)

        return CachedRunner(self.simulator, IDEAL, summarise=summarise)
