"""How often in a year each fault of a study occurs, by the network's fault rates."""

from collections import defaultdict

from feedersim.model.network import Network
from feedersim.simulation.fault_mix import FaultKind, FaultMix
from feedersim.studies.fault_grid import FaultGrid


def _family(phases: str) -> tuple[int, bool]:
    return phases.count("L"), phases.endswith("E") and phases.count("L") < 3


class FaultFrequency:
    """A line's faults are spread evenly over the study's positions and resistances."""

    def __init__(self, network: Network, grid: FaultGrid) -> None:
        self._grid = grid
        self._types_are_stated = "fault_types" in network.reliability.model_fields_set
        self._kinds: dict[str, list[tuple[float, FaultKind]]] = defaultdict(list)
        mix = FaultMix(network)
        for site in (each for each in mix.sites if each.span):
            kinds = mix.kinds(site)
            self._kinds[site.place] += [(site.permanent_per_year * k.share, k) for k in kinds]

    @property
    def is_known(self) -> bool:
        return any(self._kinds.get(line) for line in self._grid.lines)

    def __call__(self, index: int, shot: int) -> float:
        """Of those that last into this shot, over the fault's weight in the study."""
        grid, fault = self._grid, self._grid.fault(index)
        family = _family(fault.phases)
        types, count = grid.types_on[fault.place], grid.count_on(fault.place)
        alike = [x for x in types if _family(x) == family or not self._types_are_stated]
        per_year = sum(
            rate
            for rate, kind in self._kinds[fault.place]
            if _family(kind.phases) == family or not self._types_are_stated
            if (kind.clears_after_openings or shot) >= shot
        )
        return per_year / len(alike) * len(types) / count / grid.weight(index)
