"""One path of a link: how it delays and loses frames, in the model and in a single run."""

import math
from collections.abc import Sequence
from random import Random
from typing import NamedTuple, Protocol

from feedersim.clock import us_from_ms, us_from_s
from feedersim.comms.delay import delay_model
from feedersim.comms.goose import ControlBlock, Frame
from feedersim.model.links import LinkSettings


class Loss(NamedTuple):
    """One cause of loss. With a burst length it is on and off by turns (Gilbert's model)."""

    share: float
    burst_us: float  # the mean length of a spell; 0 if each frame is lost independently
    is_outage: bool = False

    def chance(self, gap_us: float, last_was_lost: bool) -> float:
        """That a frame is lost, this long after the one before."""
        if not self.burst_us or self.share == 1:
            return self.share
        correlation = math.exp(-gap_us / (self.burst_us * (1 - self.share)))
        return self.share + correlation * (last_was_lost - self.share)


class PathModel:
    __slots__ = ("delay", "idle_us", "in_order", "is_random", "losses", "settings", "wake_us")

    def __init__(self, settings: LinkSettings) -> None:
        self.settings = settings
        self.delay = delay_model(settings)
        losses = [Loss(settings.loss, 1000 * (settings.loss_burst_ms or 0))]
        if outages := settings.outages:
            losses.append(Loss(outages.share, 1e6 * outages.mean_s, is_outage=True))
        self.losses = [loss for loss in losses if loss.share]
        # What several paths share holds no frame back.
        self.in_order = settings.in_order and not settings.paths
        wake_up = settings.wake_up
        self.idle_us = us_from_s(wake_up.after_s) if wake_up else math.inf
        self.wake_us = us_from_ms(wake_up.delay_ms) if wake_up else 0
        # Whether the modem sleeps depends on the heartbeat's phase, which the seed chooses.
        self.is_random = self.delay.is_random or bool(self.losses or wake_up)

    def asleep_share(self, block: ControlBlock) -> float:
        """Of the time between heartbeats: the modem sleeps, or is still waking for the last one."""
        if self.idle_us >= block.max_us:
            return 0.0
        return min(1 - (self.idle_us - self.wake_us) / block.max_us, 1)


class Carrier(Protocol):
    """Decides what becomes of each frame of one run, in the order in which they are sent."""

    @property
    def is_down(self) -> bool:
        """Whether it is no use to wait for a frame."""

    def arrival_us(self, sent_us: int, frame: Frame, is_cut: bool = False) -> int | None:
        """None if the frame is lost. One that `is_cut` is lost anyway, and holds no other back."""


class PathCarrier:
    """A path in one run."""

    __slots__ = (
        "_awake_us",
        "_last_arrival_us",
        "_last_sent_us",
        "_losing",
        "_random",
        "_sample",
        "model",
    )

    def __init__(self, model: PathModel, random: Random) -> None:
        self.model = model
        self._random = random
        self._sample = model.delay.sampler(random)
        self._awake_us = self._last_arrival_us = -(2**62)
        self._last_sent_us = -math.inf
        self._losing = [False] * len(model.losses)

    @property
    def is_down(self) -> bool:
        states = zip(self.model.losses, self._losing, strict=True)
        return any(loss.share == 1 or (loss.is_outage and losing) for loss, losing in states)

    def arrival_us(self, sent_us: int, frame: Frame, is_cut: bool = False) -> int | None:
        gap_us, self._last_sent_us = sent_us - self._last_sent_us, sent_us
        if gap_us > self.model.idle_us:
            self._awake_us = sent_us + self.model.wake_us
        leaves_us = sent_us if sent_us > self._awake_us else self._awake_us
        # Drawn in any case, so that a cut leaves the delays of later frames as they were.
        delay_us = self._draw(sent_us, leaves_us, gap_us, frame)
        if delay_us is None or is_cut:
            return None
        if not self.model.in_order:
            return leaves_us + delay_us
        if leaves_us + delay_us > self._last_arrival_us:
            self._last_arrival_us = leaves_us + delay_us
        return self._last_arrival_us

    def lossless_arrival_us(self, sent_us: int) -> int:
        """For a frame that was sent before the run, on a link that has no past."""
        delay_us = self._sample(sent_us)
        arrival_us = sent_us + (self.model.delay.typical_us if delay_us is None else delay_us)
        self._last_arrival_us = max(arrival_us, self._last_arrival_us)
        return self._last_arrival_us

    def _draw(self, sent_us: int, leaves_us: int, gap_us: float, frame: Frame) -> int | None:
        delay_us, losing = self._sample(sent_us), self._losing
        for index, loss in enumerate(self.model.losses):
            losing[index] = self._random.random() < loss.chance(gap_us, losing[index])
        return None if True in losing else delay_us


class ParallelCarrier:
    """Every frame goes over each path, unless what they share loses it. The first copy counts."""

    __slots__ = ("_paths", "_shared")

    def __init__(self, shared: Carrier, paths: Sequence[Carrier]) -> None:
        self._shared, self._paths = shared, paths

    @property
    def is_down(self) -> bool:
        return self._shared.is_down or all(path.is_down for path in self._paths)

    def arrival_us(self, sent_us: int, frame: Frame, is_cut: bool = False) -> int | None:
        is_cut = self._shared.arrival_us(sent_us, frame, is_cut) is None
        arrivals_us = [path.arrival_us(sent_us, frame, is_cut) for path in self._paths]
        return min((at_us for at_us in arrivals_us if at_us is not None), default=None)


def joined(parts: Sequence[Carrier]) -> Carrier:
    """One carrier from those of `LinkModel.parts`."""
    return parts[0] if len(parts) == 1 else ParallelCarrier(parts[0], parts[1:])
