"""How long a change takes to get across a link, with its repeats. Worked out, not played.

Each cause of loss is added to the others, so the shares err on the high side. They leave out that a
change may have to queue behind a late heartbeat.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise, takewhile

import numpy as np
from numpy.typing import NDArray

from feedersim.comms.delay import Replay
from feedersim.comms.goose import ControlBlock, repeat_times_us
from feedersim.comms.link import LinkModel
from feedersim.comms.path import PathModel

LONGEST_TRANSFER_US = 60_000_000


def transfer_us(link: LinkModel, block: ControlBlock, risk: float, supervised: bool) -> int:
    """The time within which a change arrives, but for a share of `risk`."""
    return bisect_left(
        range(LONGEST_TRANSFER_US),
        True,
        key=lambda within_us: late_share(link, block, within_us, supervised) <= risk,
    )


def late_share(link: LinkModel, block: ControlBlock, within_us: int, supervised: bool) -> float:
    """The share of the changes that have not arrived in this time.

    A `supervised` receiver comes to no harm once it has noticed an outage, so those are left out.
    """
    late = [path_late_share(part, block, within_us) for part in link.parts]
    noticed = [_noticed_share(part, block, within_us) * supervised for part in link.parts]
    share = late[0] - noticed[0]
    if link.settings.paths:
        share += math.prod(late[1:]) - math.prod(noticed[1:])
    return min(share, 1.0)


def path_late_share(path: PathModel, block: ControlBlock, within_us: int) -> float:
    asleep = path.asleep_share(block)
    share = (1 - asleep) * _late_if_awake(path, block, within_us)
    return share + (asleep and asleep * _late_if_awake(path, block, within_us - path.wake_us))


def _late_if_awake(path: PathModel, block: ControlBlock, within_us: int) -> float:
    """The first few frames are lost, and the next one is late."""
    spells = [loss.share for loss in path.losses]  # the chance that each has lost all so far
    share, all_lost, last_us = 0.0, 1.0, 0
    for sent_us in repeat_times_us(block):
        if sent_us + path.delay.least_us > within_us or not all_lost:
            break
        if sent_us:
            chances = [loss.chance(sent_us - last_us, True) for loss in path.losses]
            spells = [spell * chance for spell, chance in zip(spells, chances, strict=True)]
        still_lost = min(sum(spells), 1.0)
        share += (all_lost - still_lost) * delay_late_share(path, block, within_us - sent_us)
        all_lost, last_us = still_lost, sent_us
    return share + all_lost


def delay_late_share(path: PathModel, block: ControlBlock, within_us: int) -> float:
    if not isinstance(path.delay, Replay):
        return path.delay.share_above(within_us)
    ranked_us = _replayed_transfers_us(path.delay, block)
    return 1 - int(np.searchsorted(ranked_us, within_us, side="right")) / len(ranked_us)


@lru_cache(maxsize=16)
def _replayed_transfers_us(replay: Replay, block: ControlBlock) -> NDArray[np.float64]:
    """From each point of a record, sorted. A change that falls on a lost row waits for a repeat."""
    transfers_us = np.full(len(replay.points_us), math.inf)
    for sent_us in repeat_times_us(block):
        waiting = np.isinf(transfers_us)
        if not waiting.any() or sent_us > LONGEST_TRANSFER_US:
            break
        transfers_us[waiting] = sent_us + replay.delays_at(sent_us)[waiting]
    return np.sort(transfers_us)


def lapse_us(link: LinkModel, block: ControlBlock, risk: float, during_us: int) -> int:
    """The longest that lost repeats leave a signal unknown after a change, but for this risk."""
    sent_us = list(takewhile(lambda us: us <= 2 * during_us + block.max_us, repeat_times_us(block)))

    def chance(for_us: int) -> float:
        total = 0.0
        for index, (last_us, next_us) in enumerate(pairwise(sent_us)):
            until_us = last_us + block.ttl_factor * (next_us - last_us) + for_us
            if until_us < during_us:
                lost_us = sent_us[index + 1 : bisect_right(sent_us, until_us)]
                own, *paths = (_all_lost(part, lost_us) for part in link.parts)
                total += own + (math.prod(paths) if paths else 0)
        return total

    return 1000 * bisect_left(
        range(during_us // 1000 + 1), True, key=lambda ms: chance(1000 * ms) <= risk
    )


def _all_lost(path: PathModel, sent_us: Sequence[int]) -> float:
    """Outages are left out, since no wait outlasts them."""
    gaps_us = [later - earlier for earlier, later in pairwise(sent_us)]
    share = sum(
        loss.share * math.prod(loss.chance(gap_us, True) for gap_us in gaps_us)
        for loss in path.losses
        if not loss.is_outage
    )
    if isinstance(path.delay, Replay):
        share += float(
            np.all([np.isinf(path.delay.delays_at(us)) for us in sent_us], axis=0).mean()
        )
    return share


def _noticed_share(path: PathModel, block: ControlBlock, within_us: int) -> float:
    """Of the time: an outage is older than the time to live, and will last for this long yet."""
    span_us = block.ttl_factor * block.max_us + path.delay.typical_us + within_us
    outages = (loss for loss in path.losses if loss.is_outage)
    return sum(each.share * math.exp(-span_us / each.burst_us) for each in outages)
