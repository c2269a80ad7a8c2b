"""A link that is steady but for chosen stalls, and what those do to one fault."""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import NamedTuple

from feedersim.comms.goose import Frame
from feedersim.simulation.case import Case
from feedersim.simulation.goose_traffic import Steering, Way
from feedersim.simulation.scatter import ErrorOf
from feedersim.studies.latency.exposure.harm import Ending, Harm, harm_to
from feedersim.studies.latency.exposure.trials import Trials

# stNum and sqNum. Before the first change, it counts heartbeats from the start of the run instead.
FrameName = tuple[int, int]

FOR_EVER_US = 60_000_000
FIRST_FRAME: FrameName = (1, -(2**31))
LAST_FRAME: FrameName = (2**32, 0)
_FINEST_US, _FINEST_SHARE = 50, 0.005


def frame_name(frame: Frame, sent_us: int) -> FrameName:
    return (1, sent_us // frame.block.max_us) if frame.st_num == 1 else (frame.st_num, frame.sq_num)


def is_news(name: FrameName) -> bool:
    return name[0] > 1 and name[1] == 0


class SentFrame(NamedTuple):
    name: FrameName
    sent_us: int
    ttl_us: int
    gap_us: int  # until its repeat


class Stall(NamedTuple):
    """From this frame on, nothing arrives for a while."""

    way: Way
    frame: FrameName
    for_us: int
    shifts: bool = False  # the frames then arrive one by one, each as late; or else all at once


class _StallingCarrier:
    def __init__(self, stalls: Iterable[Stall], delay_us: int) -> None:
        self._coming = sorted(stalls, key=lambda stall: stall.frame, reverse=True)
        self._begun: list[tuple[int, Stall]] = []
        self._delay_us = delay_us
        self._last_arrival_us = -(2**62)
        self.is_down = False
        self.frames: list[SentFrame] = []

    def arrival_us(self, sent_us: int, frame: Frame, is_cut: bool = False) -> int | None:
        name = frame_name(frame, sent_us)
        gap_us = max(round(frame.ttl_us / frame.block.ttl_factor), 1)
        self.frames.append(SentFrame(name, sent_us, frame.ttl_us, gap_us))
        while self._coming and name >= self._coming[-1].frame:
            self._begun.append((sent_us, self._coming.pop()))
            self.is_down |= self._begun[-1][1].for_us >= FOR_EVER_US
        if is_cut or self.is_down:
            return None
        arrival_us = max(sent_us + self._delay_us, self._last_arrival_us)
        for since_us, stall in self._begun:
            if sent_us < since_us + stall.for_us:
                arrival_us = max(arrival_us, (sent_us if stall.shifts else since_us) + stall.for_us)
        self._last_arrival_us = arrival_us
        return arrival_us


class Probed(NamedTuple):
    harm: Harm
    ending: Ending
    frames: dict[Way, list[SentFrame]]


class Prober:
    """A heartbeat leaves at time zero, so that a time to live runs out as early as it can."""

    def __init__(
        self,
        trials: Trials,
        case: Case,
        delays_us: Mapping[Way, int],
        error_of: ErrorOf | None = None,
    ) -> None:
        """`delays_us` has the ways that matter. `error_of` draws the scatter, if there is any."""
        self._trials, self._case, self.delays_us, self._error_of = (
            trials,
            case,
            delays_us,
            error_of,
        )
        written = trials.written
        self._specs, written_specs = (
            each.simulator.specs_with(error_of) if error_of else None for each in (trials, written)
        )
        steering = Steering({}, written_specs, heartbeat_at_zero=True)
        self._ideal = written.ending(case, written.ideal_routes, steering)
        self._routes = trials.routes_in_use(trials.ideal_routes, delays_us, self._ideal)
        self._known: dict[tuple[Stall, ...], Probed] = {}

    @cached_property
    def never_lapsing(self) -> "Prober":
        """As on a link that slows down by degrees, so that old heartbeats keep arriving."""
        return Prober(self._trials.never_lapsing, self._case, self.delays_us, self._error_of)

    def play(self, *stalls: Stall) -> Probed:
        if stalls not in self._known:
            carriers = {
                way: _StallingCarrier((each for each in stalls if each.way == way), delay_us)
                for way, delay_us in self.delays_us.items()
            }
            steering = Steering(carriers, self._specs, heartbeat_at_zero=True)
            ending = self._trials.ending(self._case, self._routes, steering)
            frames = {way: carrier.frames for way, carrier in carriers.items()}
            self._known[stalls] = Probed(harm_to(ending, self._ideal).harm, ending, frames)
        return self._known[stalls]


def boundary_us(
    harms: Callable[[int], bool], safe_us: int, harmful_us: int, guesses_us: Iterable[int]
) -> tuple[int, int]:
    """Narrow these two down. Most limits recur, or are whole milliseconds, so those are tried."""
    for guess_us in guesses_us:
        if safe_us <= guess_us < harmful_us:
            if guess_us > safe_us and harms(guess_us):
                harmful_us = guess_us
            elif harms(guess_us + 1):
                return guess_us, guess_us + 1
            else:
                safe_us = guess_us + 1
    while harmful_us - safe_us > max(_FINEST_US, _FINEST_SHARE * safe_us):
        middle_us = min((safe_us + harmful_us) // 2, max(4 * safe_us, 64_000))
        if safe_us < (whole_us := round(middle_us, -3)) < harmful_us:
            middle_us = whole_us
        elif safe_us % 1000 == 0 and harms(safe_us + 1):
            return safe_us, safe_us + 1
        safe_us, harmful_us = (safe_us, middle_us) if harms(middle_us) else (middle_us, harmful_us)
    return safe_us, harmful_us
