"""The course of a fault with no delay: which messages matter to it, when, and what looks alike."""

import math
from collections.abc import Hashable, Iterator
from typing import NamedTuple

from feedersim.model.scheme import settings_of
from feedersim.simulation.events import LogEvent, Reset, Sent, Started, SwitchMoved, Tripped
from feedersim.simulation.goose_traffic import Way
from feedersim.simulation.simulator import Simulator
from feedersim.studies.latency.exposure.dependence import LinkDependence, StageName
from feedersim.studies.latency.exposure.harm import Ending

_ALIKE_TIMES = 1.5  # times and currents within these ratios count as alike
_ALIKE_CURRENTS = 1.3
_SHORT_US = 20_000
_MS = 1000


class Course(NamedTuple):
    ending: Ending
    windows: dict[Way, list[tuple[int, int]]]  # when a message on this way can change something
    shape: Hashable  # equal for faults whose messages meet about the same deadlines
    pace: tuple[float, ...]  # orders the faults of one shape, from the fastest

    def news_us(self, way: Way) -> list[int]:
        return [at_us for (sender, _), at_us in self.ending.news_us.items() if sender == way[0]]

    def delays_into_windows_us(self, way: Way, sent_us: int) -> Iterator[int]:
        """Those with which a message arrives at the start, or in the middle, of a later window."""
        for since_us, until_us in self.windows[way]:
            for arrival_us in (since_us + _MS, (since_us + until_us) // 2):
                if arrival_us > sent_us:
                    yield arrival_us - sent_us


def course_of(
    events: list[LogEvent], ending: Ending, simulator: Simulator, dependence: LinkDependence
) -> Course:
    windows = _windows(events, ending, dependence)
    if not windows:
        return Course(ending, {}, None, ())
    senders, receivers = ({way[end] for way in windows} for end in (0, 1))
    shape: list[Hashable] = [ending.verdict, *sorted(windows)]
    currents_a = []
    for event in events:
        what: Hashable
        if isinstance(event, SwitchMoved):
            what = None
        elif isinstance(event, Sent) and event.device in senders:
            what = tuple(event.values.values())
        elif isinstance(event, Started | Tripped) and event.device in receivers:
            what = event.stage
        else:
            continue
        since_us = max((since for since, _ in ending.shots if since <= event.t_us), default=0)
        when = round(math.log(1 + (event.t_us - since_us) / _SHORT_US, _ALIKE_TIMES))
        shape.append((event.kind, event.device, what, when))
        # The time of an inverse stage shows in no event if another trip forestalls it.
        if isinstance(event, Started) and event.current_a and _is_inverse(simulator, event):
            currents_a.append(event.current_a)
            shape.append(round(math.log(event.current_a, _ALIKE_CURRENTS)))
    return Course(ending, windows, tuple(shape), (ending.lasted_us(1), -sum(currents_a)))


def _is_inverse(simulator: Simulator, event: Started) -> bool:
    return bool(getattr(settings_of(simulator.devices[event.device], event.stage), "curve", None))


def _windows(
    events: list[LogEvent], ending: Ending, dependence: LinkDependence
) -> dict[Way, list[tuple[int, int]]]:
    last_us = events[-1].t_us if events else 0
    fed = {(since_us, int(min(until_us, last_us))) for since_us, until_us in ending.shots}
    spans = {way: set(fed or [(0, last_us)]) for way in dependence.always}
    started_us: dict[StageName, int] = {}
    senders = {sender for sender, _ in ending.news_us}

    def close(key: StageName, until_us: int) -> None:
        span = (started_us.pop(key), until_us)
        is_asleep = key in dependence.woken_by and senders.isdisjoint(dependence.woken_by[key])
        for way in () if is_asleep else dependence.while_started[key]:
            spans.setdefault(way, set()).add(span)

    for event in events:
        if isinstance(event, Started) and (event.device, event.stage) in dependence.while_started:
            started_us[event.device, event.stage] = event.t_us
        elif isinstance(event, Reset) and (event.device, event.stage) in started_us:
            close((event.device, event.stage), event.t_us)
    for key in list(started_us):
        close(key, last_us)
    return {way: sorted(spans[way]) for way in sorted(spans)}
