"""The sums of a table's rows so far, by which a row of totals is known."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

_WORD = r"(grand |sub-? ?|zwischen)?(totals?|sum|summe|gesamt|skupaj|razem|suma|σ)"
TOTAL = re.compile(
    rf"{_WORD}( ?[:(].*| (of |for )?(loads?|length|power|demand|lines|system|all|feeder).*)?",
    re.IGNORECASE,
)
_MENTIONS_TOTAL = re.compile(rf"\b{_WORD}\b", re.IGNORECASE)
_SUMMED = ("kw", "km", "kva", "mva")

Values = Mapping[str, Any]


class RunningTotals:
    def __init__(self) -> None:
        self.of_all: dict[str, float] = defaultdict(float)
        self._since_subtotal: dict[str, float] = defaultdict(float)
        self._at_bus: dict[tuple[str, str], float] = defaultdict(float)

    def add(self, values: Values) -> None:
        for key in values.keys() & _SUMMED:
            self.of_all[key] += values[key]
            self._since_subtotal[key] += values[key]
            self._at_bus[values.get("bus", ""), key] += values[key]

    def start_subtotal(self) -> None:
        self._since_subtotal.clear()

    def differing(self, values: Values) -> list[str]:
        """The keys whose value is no sum of the rows above."""

        def is_sum(key: str) -> bool:
            at_bus = self._at_bus[values.get("bus", ""), key]
            sums = (self.of_all[key], self._since_subtotal[key], at_bus)
            return any(math.isclose(values[key], each, rel_tol=0.005) for each in sums)

        return [key for key in _SUMMED if key in values and not is_sum(key)]

    def adds_up(self, values: Values) -> bool:
        return bool(values.keys() & _SUMMED) and not self.differing(values)

    def subtotal_label(self, values: Values, labels: Iterable[str]) -> str:
        """As `Sum B` is if its figures add up. Otherwise it is a name, like `Total Energies`."""
        is_sum = any(values.get(key) for key in _SUMMED) and self.adds_up(values)
        return next(filter(_MENTIONS_TOTAL.search, labels), "") if is_sum else ""
