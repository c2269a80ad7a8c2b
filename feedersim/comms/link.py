"""One direction of a link: it delays frames, loses some, and can be down."""

from collections.abc import Callable, Sequence
from functools import partial
from random import Random

from feedersim.clock import MESSAGE, Clock
from feedersim.comms.delay import DelayModel, Fastest
from feedersim.comms.goose import Frame
from feedersim.comms.path import Carrier, PathCarrier, PathModel, joined
from feedersim.model.links import LinkSettings

_UNUSED_RANDOM = Random(0)


class LinkModel:
    """A link's settings, prepared once for many runs.

    A run begins with the heartbeats that were sent before it. On a link that has a past, those may
    be lost like any other. A plain link has none unless it is asked for, since saved scenarios
    replay by their seed.
    """

    __slots__ = ("delay", "extra_us", "has_a_past", "is_random", "parts", "paths", "settings")

    def __init__(self, settings: LinkSettings, extra_us: int = 0, with_past: bool = False) -> None:
        self.settings = settings
        self.extra_us = extra_us  # added to the delay of every frame of a run
        # The link's own keys, and then its paths if it has several.
        self.parts = [PathModel(each) for each in (settings, *(settings.paths or ()))]
        self.paths = self.parts[1:] or self.parts
        self.delay: DelayModel = (
            Fastest([path.delay for path in self.paths]) if settings.paths else self.paths[0].delay
        )
        self.is_random = any(part.is_random for part in self.parts)
        self.has_a_past = with_past or bool(settings.paths or settings.outages or settings.wake_up)

    def carrier(self, seed: str) -> Carrier:
        random = Random(seed) if self.is_random else _UNUSED_RANDOM
        return joined([PathCarrier(part, random) for part in self.parts])


class Channel:
    __slots__ = ("_carrier", "_clock", "_deliver", "model", "outages")

    def __init__(
        self,
        model: LinkModel,
        clock: Clock,
        seed: str,
        deliver: Callable[[Frame], object],
        carrier: Carrier | None = None,
    ) -> None:
        self.model = model
        self._clock = clock
        self._deliver = deliver
        self._carrier = carrier or model.carrier(seed)
        self.outages = 0  # how many of the scenario's cover this moment

    @property
    def dead(self) -> bool:
        return self.outages > 0 or self._carrier.is_down

    def send(self, frame: Frame) -> None:
        now_us = self._clock.now_us
        arrival_us = self._carrier.arrival_us(now_us, frame, self.outages > 0)
        if arrival_us is not None:
            delay_us = arrival_us - now_us + self.model.extra_us
            self._clock.after(delay_us, MESSAGE, partial(self._arrive, frame), True)

    def warm_up(self, history: Sequence[tuple[int, Frame]]) -> tuple[Frame, int]:
        """Carry frames that were sent at earlier times.

        The first counts as received. Gives the newest that has arrived, and how long ago; the
        rest are lost or on their way.
        """
        now_us, carrier, has_a_past = self._clock.now_us, self._carrier, self.model.has_a_past
        first_us, newest = history[0]
        age_us = now_us - first_us - self.model.delay.typical_us if has_a_past else 0
        for sent_us, frame in history:
            if isinstance(carrier, PathCarrier) and not has_a_past:
                arrival_us: int | None = carrier.lossless_arrival_us(sent_us)
            else:
                arrival_us = carrier.arrival_us(sent_us, frame)
            if arrival_us is None:
                continue
            if arrival_us <= now_us:
                newest, age_us = frame, now_us - arrival_us
            else:
                self._clock.after(arrival_us - now_us, MESSAGE, partial(self._arrive, frame), True)
        return newest, age_us

    def _arrive(self, frame: Frame) -> None:
        if not self.outages:
            self._deliver(frame)
