"""What a link did to a run: the run's ending, beside that of the same fault with no delay."""

import enum
import math
from typing import NamedTuple

from feedersim.evaluation.verdict import Outcome
from feedersim.simulation.events import (
    FaultBegan,
    FaultChange,
    FaultFed,
    LogEvent,
    Received,
    Sent,
    Tripped,
)
from feedersim.studies.execution.cached_runner import RankedVerdict, is_worse, ranked
from feedersim.studies.latency.exposure.dependence import LinkDependence


class Harm(enum.IntFlag):
    WORSE = 1  # the verdict, for any reason
    WRONG_TRIP = 2  # a failure of security
    MISSED = 4  # a failure of dependability: the trip was not accelerated, or came too late


NO_HARM = Harm(0)
Span = tuple[int, float]  # from and until, in µs; infinite if it never ends


class Ending(NamedTuple):
    verdict: RankedVerdict
    shots: tuple[Span, ...]  # each time that a fault was fed
    helped: frozenset[tuple[int, str]]  # shot and device, where a message brought the first trip
    wrong_us: int | None  # when the first device acted that should not have
    heard_us: int | None  # when that device next heard news
    news_us: dict[tuple[str, int], int]  # when each state was published, by sender and stNum

    def shot_at(self, time_us: int) -> int:
        return max(sum(since_us <= time_us for since_us, _ in self.shots), 1)

    def lasted_us(self, shot: int) -> float:
        return self.shots[shot - 1][1] - self.shots[shot - 1][0] if shot <= len(self.shots) else 0


class Harmed(NamedTuple):
    harm: Harm
    shot: int  # the first in which it showed, from 1


def ending_of(
    events: list[LogEvent], outcome: Outcome, dependence: LinkDependence, clearing_ms: float | None
) -> Ending:
    wrong = outcome.unsafe_opening or next(
        (trip.event for trip in (outcome.wrong_trip, outcome.backup_trip) if trip), None
    )
    shots: list[Span] = []
    fed: dict[int, int] = {}
    first_trips: dict[tuple[int, str], bool] = {}
    news_us, heard_us = {}, None
    for event in events:
        if isinstance(event, Sent):
            news_us[event.device, event.st_num] = event.t_us
        elif isinstance(event, Received):
            if wrong and heard_us is None and event.device == wrong.device:
                heard_us = event.t_us if event.t_us > wrong.t_us else None
        elif isinstance(event, Tripped) and not event.signal_only:
            key = (event.device, event.stage)
            sped_up = event.accelerated and key in dependence.accelerated
            first_trips.setdefault(
                (len(shots), event.device), sped_up or key in dependence.released
            )
        elif isinstance(event, FaultFed) or (isinstance(event, FaultBegan) and event.fed):
            fed[event.number] = len(shots)
            shots.append((event.t_us, math.inf))
        elif isinstance(event, FaultChange) and event.number in fed:
            index = fed.pop(event.number)
            shots[index] = (shots[index][0], event.t_us)
    return Ending(
        ranked(outcome.verdict, outcome.longest_ms, clearing_ms),
        tuple(shots),
        frozenset(key for key, helped in first_trips.items() if helped and key[0]),
        wrong.t_us if wrong else None,
        heard_us,
        news_us,
    )


def harm_to(ending: Ending, ideal: Ending) -> Harmed:
    worse = is_worse(ending.verdict, ideal.verdict)
    is_new = ending.wrong_us is not None and ideal.wrong_us is None
    if worse and (is_new or ending.verdict not in ("slow", "uncleared")):
        return Harmed(Harm.WORSE | Harm.WRONG_TRIP, ending.shot_at(ending.wrong_us or 0))
    unhelped = (shot for shot, _ in ideal.helped - ending.helped)
    slower = [shot for shot in unhelped if ending.lasted_us(shot) > ideal.lasted_us(shot)]
    if worse:
        longest = max(range(1, len(ending.shots) + 1), key=ending.lasted_us, default=1)
        return Harmed(Harm.WORSE | Harm.MISSED, min([longest, *slower]))
    return Harmed(Harm.MISSED, min(slower)) if slower else Harmed(NO_HARM, 0)
