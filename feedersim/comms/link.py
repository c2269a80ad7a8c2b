"""One direction of a link: it delays frames, loses some, and can be down."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from random import Random

from feedersim.clock import MESSAGE, Clock
from feedersim.comms.delay import delay_model
from feedersim.comms.goose import Frame
from feedersim.model.links import LinkSettings

_NEVER_DRAWN = Random(0)


class LinkModel:
    """A link's settings, prepared once for many runs."""

    __slots__ = ("delay", "in_order", "is_random", "loss", "loss_burst_us", "settings")

    def __init__(self, settings: LinkSettings) -> None:
        self.settings = settings
        self.delay = delay_model(settings)
        self.loss = settings.loss
        self.loss_burst_us = 1000 * (settings.loss_burst_ms or 0)
        self.in_order = settings.in_order
        self.is_random = self.delay.is_random or self.loss > 0


class Channel:
    __slots__ = (
        "_clock",
        "_delay_us",
        "_deliver",
        "_last_arrival_us",
        "_last_sent_us",
        "_losing",
        "_random",
        "model",
        "outages",
    )

    def __init__(
        self, model: LinkModel, clock: Clock, seed: str, deliver: Callable[[Frame], object]
    ) -> None:
        self.model = model
        self._clock = clock
        self._deliver = deliver
        self._random = Random(seed) if model.is_random else _NEVER_DRAWN
        self._delay_us = model.delay.sampler(self._random)
        self._last_arrival_us = -(2**62)
        self._last_sent_us = -math.inf
        self._losing = False
        self.outages = 0  # how many cover this moment

    @property
    def dead(self) -> bool:
        return self.outages > 0 or self.model.loss == 1

    def send(self, frame: Frame) -> None:
        now_us = self._clock.now_us
        # Drawn first, so that an outage leaves the delays of later frames as they were.
        delay_us = self._delay_us(now_us)
        lost = self.model.loss and self._loses(now_us)
        if delay_us is None or lost or self.outages:
            return
        if self.model.in_order:
            if now_us + delay_us < self._last_arrival_us:
                delay_us = self._last_arrival_us - now_us
            self._last_arrival_us = now_us + delay_us
        self._clock.after(delay_us, MESSAGE, partial(self._arrive, frame), True)

    def warm_up(self, history: Sequence[tuple[int, Frame]]) -> tuple[Frame, int]:
        """Carry frames that were sent at earlier times, none of them lost.

        The first counts as received. Gives the newest that has arrived, and how long ago; the
        rest are on their way.
        """
        now_us = self._clock.now_us
        held, age_us = history[0][1], 0
        for sent_us, frame in history:
            delay_us = self._delay_us(sent_us)
            arrival_us = sent_us + (self.model.delay.typical_us if delay_us is None else delay_us)
            self._last_arrival_us = arrival_us = max(arrival_us, self._last_arrival_us)
            if arrival_us <= now_us:
                held, age_us = frame, now_us - arrival_us
            else:
                self._clock.after(arrival_us - now_us, MESSAGE, partial(self._arrive, frame), True)
        return held, age_us

    def _arrive(self, frame: Frame) -> None:
        if not self.outages:
            self._deliver(frame)

    def _loses(self, now_us: int) -> bool:
        """With a burst length, the link is good or bad by turns (Gilbert's model, in time)."""
        model = self.model
        chance = model.loss
        if model.loss_burst_us and chance < 1:
            kept = math.exp((self._last_sent_us - now_us) / (model.loss_burst_us * (1 - chance)))
            chance += kept * (self._losing - chance)
            self._last_sent_us = now_us
        self._losing = self._random.random() < chance
        return self._losing
