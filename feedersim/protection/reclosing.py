"""Automatic reclosing (RREC): dead times, reclaim and lockout."""

from collections.abc import Callable
from dataclasses import dataclass

from feedersim.clock import TIMER, Clock, Timer


@dataclass(frozen=True, slots=True)
class ReclosingSpec:
    dead_times_us: tuple[int, ...]
    reclaim_us: int


class Reclosing:
    __slots__ = (
        "_clock",
        "_close",
        "_closed_us",
        "_dead_timer",
        "_final",
        "_lock_out",
        "_shot",
        "_spec",
        "locked_out",
    )

    def __init__(
        self,
        spec: ReclosingSpec,
        clock: Clock,
        close: Callable[[], None],
        lock_out: Callable[[], None],
    ) -> None:
        self._spec = spec
        self._clock = clock
        self._close = close
        self._lock_out = lock_out
        self._shot = 0
        self._closed_us: int | None = None  # set while the reclaim time may be running
        self._dead_timer: Timer | None = None
        self._final = self.locked_out = False

    @property
    def shot(self) -> int:
        """The number that a trip would have in its sequence, if it came now."""
        closed_us = self._closed_us
        reclaimed = closed_us is not None and self._clock.now_us - closed_us > self._spec.reclaim_us
        return 1 if reclaimed else self._shot + 1

    def tripped(self, recloses: bool) -> None:
        """A stage tripped. One that starts no reclosing also ends a dead time under way."""
        self._shot, self._closed_us = self.shot - 1, None
        if not recloses:
            self._final = True
            if self._dead_timer is not None:
                self.opened()

    def opened(self) -> None:
        if self._dead_timer is not None:  # the other poles have followed the first
            self._clock.cancel(self._dead_timer)
        if self._final or self._shot == len(self._spec.dead_times_us):
            self._dead_timer = None
            if not self.locked_out:
                self.locked_out = True
                self._lock_out()
        else:
            dead_time_us = self._spec.dead_times_us[self._shot]
            self._dead_timer = self._clock.after(dead_time_us, TIMER, self._end_dead_time)
            self._shot += 1

    def closed(self) -> None:
        self._closed_us, self._final = self._clock.now_us, False

    def overruled(self, is_open: bool) -> None:
        """It was moved by hand or by automation. Closed onto a fault like that, it locks out."""
        if self._dead_timer is not None:
            self._clock.cancel(self._dead_timer)
            self._dead_timer = None
        if not is_open:
            self._shot, self.locked_out = len(self._spec.dead_times_us), False
            self.closed()

    def _end_dead_time(self) -> None:
        self._dead_timer = None
        self._close()
