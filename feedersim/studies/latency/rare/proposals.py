"""How to steer the links of a run into a weakness, and how much likelier that makes a run."""

import math
from collections.abc import Iterable, Mapping
from functools import partial
from random import Random
from typing import NamedTuple

from feedersim.comms.goose import ControlBlock
from feedersim.comms.link import LinkModel
from feedersim.simulation.goose_traffic import Routes, Way
from feedersim.simulation.scatter import ScatteredValue
from feedersim.simulation.simulator import Simulator
from feedersim.studies.latency.rare.pushes import PathStall, path_stall
from feedersim.studies.latency.rare.steered_path import MOST_RATIO, Lateness, Push, SteeredPath
from feedersim.studies.latency.rare.weakness import Lean, WeakFrame, Weakness

PathName = tuple[Way, int]  # the number is that in `LinkModel.parts`
_LEAST_CHOICE_SHARE = 0.15


class Timetable(NamedTuple):
    """When the frames of a run are expected."""

    news_us: Mapping[tuple[str, int], int]
    phases_us: Mapping[str, int]  # of each sender's heartbeat

    def lateness(self, weakness: Weakness, sender: str, st_num: int) -> int:
        key = (sender, st_num)
        if key in self.news_us and key in weakness.news_us:
            return self.news_us[key] - weakness.news_us[key]
        return self.phases_us[sender] - weakness.phase_us if st_num == 1 else 0


class _Choice(NamedTuple):
    """All of these paths stall."""

    share: float
    paths: list[tuple[PathName, list[tuple[float, Push]]]]


class Proposal:
    """Every frame of a weakness stalls for longer than a limit."""

    def __init__(
        self,
        weakness: Weakness,
        limit_us: int,
        simulator: Simulator,
        routes: Routes,
        is_loose: bool = False,
    ) -> None:
        """A loose one draws each delay around its limit, for delays that add up."""
        self.weakness = weakness
        self.chance = 1.0  # roughly, and on the high side
        self._ways: list[list[_Choice]] = []
        for weak in weakness.frames:
            link, block = routes[weak.way[0]][weak.way[1]], simulator.streams[weak.way[0]].block
            also_noticed = weakness.also_if_dead or weakness.is_joint
            chance, choices = _choices(link, block, weak, limit_us, also_noticed, is_loose)
            self.chance *= chance
            self._ways.append(choices)

    def draw(self, random: Random) -> dict[PathName, list[Push]]:
        pushes: dict[PathName, list[Push]] = {}
        for choices in self._ways:
            (choice,) = random.choices(choices, [each.share for each in choices])
            for name, options in choice.paths:
                ((_, push),) = random.choices(options, [share for share, _ in options])
                pushes.setdefault(name, []).append(push)
        return pushes

    def lateness(self, timetable: Timetable, name: PathName) -> Lateness:
        return partial(timetable.lateness, self.weakness, name[0][0])

    def ratio(self, paths: Mapping[PathName, SteeredPath], timetable: Timetable) -> float:
        def of_path(name: PathName, options: list[tuple[float, Push]]) -> float:
            ratio, lateness = paths[name].ratio, self.lateness(timetable, name)
            return sum(share * ratio(push, lateness) for share, push in options)

        return _product(
            sum(each.share * _product(of_path(*path) for path in each.paths) for each in choices)
            for choices in self._ways
        )


def _product(ratios: Iterable[float]) -> float:
    product = 1.0
    for ratio in ratios:
        if not (product := min(product * ratio, MOST_RATIO)):
            break
    return product


def _choices(
    link: LinkModel,
    block: ControlBlock,
    weak: WeakFrame,
    limit_us: int,
    also_noticed: bool,
    is_loose: bool,
) -> tuple[float, list[_Choice]]:
    """The link stalls in what its paths share, or else on each of them."""
    own = path_stall(link.parts[0], block, weak, limit_us, also_noticed, is_loose)
    found: list[tuple[float, dict[int, PathStall]]] = [(own.chance, {0: own})]
    if link.settings.paths:
        # That one path has long been dead goes unnoticed while another carries the heartbeats.
        stalls = [path_stall(path, block, weak, limit_us, True, is_loose) for path in link.paths]
        chance = math.prod(stall.chance for stall in stalls)
        if not also_noticed:
            chance -= math.prod(stall.noticed_chance for stall in stalls)
        # A path that only loses frames is weighed first, since most runs then need no more.
        ranked = sorted(enumerate(stalls, start=1), key=lambda x: link.parts[x[0]].delay.is_random)
        found.append((chance, dict(ranked)))
    found = [each for each in found if each[0] > 0]
    total = sum(chance for chance, _ in found)
    shares = [max(chance / total, _LEAST_CHOICE_SHARE) for chance, _ in found]
    return min(total, 1.0), [
        _Choice(share / sum(shares), [((weak.way, k), x.pushes) for k, x in by_number.items()])
        for share, (_, by_number) in zip(shares, found, strict=True)
    ]


class Tilt(NamedTuple):
    """Draws scattered values nearer to an edge: the density falls by e^strength across them."""

    lean: Lean = ()
    strength: float = 0

    def draw(self, random: Random) -> dict[ScatteredValue, float]:
        kept = -math.expm1(-self.strength)
        return {
            value: edge * (1 + 2 * math.log1p(-kept * random.random()) / self.strength)
            for value, edge in self.lean
        }

    def ratio(self, errors: Mapping[ScatteredValue, float]) -> float:
        return math.prod(
            self.strength
            * math.exp(-self.strength * (1 - edge * errors[value]) / 2)
            / -math.expm1(-self.strength)
            for value, edge in self.lean
        )
