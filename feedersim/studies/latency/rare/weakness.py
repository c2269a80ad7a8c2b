"""A weakness of a scheme: which frames must stall, and for how long, for a harm to be done."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from feedersim.simulation.goose_traffic import Way
from feedersim.simulation.scatter import ScatteredValue
from feedersim.studies.latency.exposure.corners import Corner
from feedersim.studies.latency.exposure.harm import Harm
from feedersim.studies.latency.rare.stalls import (
    LAST_FRAME,
    FrameName,
    SentFrame,
    Stall,
)

# The scattered values that bring a weakness nearer, each with the edge that does so.
Lean = tuple[tuple[ScatteredValue, float], ...]


class WeakFrame(NamedTuple):
    way: Way
    name: FrameName
    frames: tuple[SentFrame, ...]  # all that went this way in a run that came to harm
    # For several stalls on one way:
    longer_us: int = 0  # than the weakness's limit
    until: FrameName = LAST_FRAME  # where the next begins
    follows: bool = False


@dataclass(frozen=True, slots=True)
class Weakness:
    """Harm is done if all these frames stall. With none, it is done without a stall."""

    harm: Harm
    frames: tuple[WeakFrame, ...]
    shifts: bool
    limits_us: tuple[int, ...]  # the longest harmless stall: the least first, then in other cases
    harmful_us: int  # the shortest that is known to do harm
    also_if_dead: bool  # a link that is known to be dead does it too
    news_us: Mapping[tuple[str, int], int]  # with no delay; another fault's may be later
    delay_us: int = 0  # of the other frames when it was found
    needs_heartbeats: bool = False  # a stall that ends the time to live does no harm
    found_at: tuple[tuple[int, Corner | None], ...] = ()  # faults and corners, the tightest first
    lean: Lean = ()
    phase_us: int = 0  # of the heartbeat in `frames`

    def stalls(self, for_us: int) -> list[Stall]:
        return [Stall(x.way, x.name, for_us + x.longer_us, self.shifts) for x in self.frames]

    @property
    def deadline_us(self) -> int:
        """Of its first frame, in the run that it was found in."""
        sent_us = (
            x.sent_us for weak in self.frames[:1] for x in weak.frames if x.name >= weak.name
        )
        return next(sent_us, 0) + self.limits_us[0]

    @property
    def is_joint(self) -> bool:
        return len({each.way for each in self.frames}) > 1

    def at_mid_phase(self) -> "Weakness | None":
        """With later heartbeats, the stall must begin one of them sooner to end a time to live."""
        if len(self.frames) != 1 or self.frames[0].name[0] != 1:
            return None
        way, name, frames, *_ = self.frames[0]
        gap_us = frames[1].sent_us - frames[0].sent_us
        news_us = min((each.sent_us for each in frames if each.name[0] > 1), default=math.inf)
        later = [x._replace(sent_us=x.sent_us + gap_us // 2) for x in frames if x.name[0] == 1]
        kept = [x for x in later if x.sent_us < news_us] + [x for x in frames if x.name[0] > 1]
        return replace(
            self,
            frames=(WeakFrame(way, (1, name[1] - 1), tuple(kept)),),
            limits_us=tuple(limit_us + gap_us // 2 for limit_us in self.limits_us),
            phase_us=gap_us // 2,
        )


class Exposure(NamedTuple):
    stratum: int
    weakness: Weakness
    limit_us: int
