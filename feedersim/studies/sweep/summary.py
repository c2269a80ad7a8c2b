"""A sweep's rows, summed up by line and by stretch of line."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any, Literal, NamedTuple, Self, get_args

from feedersim.model.operating_case import NORMAL_CASE
from feedersim.model.scenario import VERDICTS, Verdict
from feedersim.studies.fault_grid import FaultGrid

Trouble = Literal["unsafe", "blind", "unselective", "slow"]

_TROUBLE_OF: dict[Verdict, Trouble] = {
    "unsafe": "unsafe",
    "uncleared": "blind",
    "unselective": "unselective",
}


class _RowFields(NamedTuple):
    row: int
    line: str
    position: float
    phases: str
    resistance_ohm: float
    failed: str | None
    failed_part: str | None
    seed: int
    verdict: Verdict
    cleared_ms: float | None
    tripped: tuple[str, ...]
    customers_off: int


class SweepRow(_RowFields):
    """Programs unpack a row, so the attributes that are declared here are not part of the tuple."""

    longest_ms: float | None = None  # of its shots; None if the fault is never fed, or for ever
    operating_case: str = NORMAL_CASE

    def _replace(self, /, **changes: Any) -> Self:
        row = super()._replace(**changes)
        vars(row).update(vars(self))
        return row

    def to_json(self) -> dict[str, Any]:
        further = {"longest_ms": self.longest_ms, "operating_case": self.operating_case}
        return {**self._asdict(), "tripped": list(self.tripped), **further}


@dataclass(frozen=True, slots=True)
class LineSummary:
    line: str
    verdicts: dict[Verdict, int]  # worst first
    worst_cleared_ms: float | None  # in the first shot
    longest_ms: float | None = None  # in any shot


@dataclass(frozen=True, slots=True)
class OperatingCaseSummary:
    operating_case: str
    verdicts: dict[Verdict, int]
    worst_cleared_ms: float | None
    longest_ms: float | None


@dataclass(frozen=True, slots=True)
class Stretch:
    """Neighbouring positions on a line that share a trouble, and the faults that show it."""

    trouble: Trouble
    line: str
    from_position: float
    to_position: float
    failed: str | None
    tripped: tuple[str, ...]
    phases: tuple[str, ...]
    resistances_ohm: tuple[float, ...]
    cases: int
    worst_cleared_ms: float | None  # in the first shot
    row: int  # its slowest case
    longest_ms: float | None = None  # in any shot; None if some fault here stays fed
    operating_case: str = NORMAL_CASE


@dataclass(slots=True)
class _Tally:
    """The troubled cases at one position."""

    slowest: SweepRow
    cases: int = 0
    worst_cleared_ms: float | None = None
    phases: set[str] = field(default_factory=set)
    resistances_ohm: set[float] = field(default_factory=set)


def slowness(row: SweepRow) -> tuple[float, float]:
    """A key for sorting. A fault that stays fed is the slowest, and one never fed the fastest."""
    endless = math.inf if row.verdict in ("unsafe", "uncleared") else -1
    return endless if row.longest_ms is None else row.longest_ms, row.cleared_ms or 0


def longest(times_ms: Iterable[float | None]) -> float | None:
    return max((time_ms for time_ms in times_ms if time_ms is not None), default=None)


@dataclass(slots=True)
class Totals:
    counts: Counter[Verdict] = field(default_factory=Counter)
    worst_cleared_ms: float | None = None
    longest_ms: float | None = None

    def add(self, other: "Totals") -> None:
        self.counts += other.counts
        self.worst_cleared_ms = longest([self.worst_cleared_ms, other.worst_cleared_ms])
        self.longest_ms = longest([self.longest_ms, other.longest_ms])

    @property
    def verdicts(self) -> dict[Verdict, int]:
        return {verdict: self.counts[verdict] for verdict in VERDICTS if self.counts[verdict]}

    @property
    def figures(self) -> tuple[dict[Verdict, int], float | None, float | None]:
        return self.verdicts, self.worst_cleared_ms, self.longest_ms


class SweepSummary(NamedTuple):
    totals: Totals
    lines: tuple[LineSummary, ...]  # over all operating cases
    operating_cases: tuple[OperatingCaseSummary, ...]
    stretches: tuple[Stretch, ...]


def summarise(rows: Iterable[SweepRow], grid: FaultGrid, slow_ms: float) -> SweepSummary:
    totals = Totals()
    lines: dict[str, Totals] = defaultdict(Totals)
    cases: dict[str, Totals] = defaultdict(Totals)
    stretches: list[Stretch] = []
    for (case, line), on_line in groupby(rows, lambda row: (row.operating_case, row.line)):
        own, found = _along_line(on_line, grid, slow_ms)
        for each in (totals, lines[line], cases[case]):
            each.add(own)
        stretches += found
    stretches.sort(key=lambda s: (s.failed is not None, get_args(Trouble).index(s.trouble)))
    return SweepSummary(
        totals,
        tuple(LineSummary(name, *each.figures) for name, each in lines.items()),
        tuple(OperatingCaseSummary(name, *each.figures) for name, each in cases.items()),
        tuple(stretches),
    )


def _along_line(
    rows: Iterable[SweepRow], grid: FaultGrid, slow_ms: float
) -> tuple[Totals, list[Stretch]]:
    counts: Counter[Verdict] = Counter()
    times_ms: set[tuple[float | None, float | None]] = set()
    tallies: dict[tuple[Trouble, str | None, tuple[str, ...]], dict[int, _Tally]]
    tallies = defaultdict(dict)
    for step, (_, at_position) in enumerate(groupby(rows, lambda row: row.position)):
        for row in at_position:
            counts[row.verdict] += 1
            times_ms.add((row.cleared_ms, row.longest_ms))
            slow = (row.longest_ms or 0) > slow_ms
            if trouble := _TROUBLE_OF.get(row.verdict, "slow" if slow else None):
                tally = tallies[trouble, row.failed, row.tripped].setdefault(step, _Tally(row))
                tally.slowest = max(tally.slowest, row, key=slowness)
                tally.worst_cleared_ms = longest([tally.worst_cleared_ms, row.cleared_ms])
                tally.cases += 1
                tally.phases.add(row.phases)
                tally.resistances_ohm.add(row.resistance_ohm)
    stretches = [s for key, by_step in tallies.items() for s in _joined(key[0], by_step, grid)]
    return Totals(counts, *map(longest, zip(*times_ms, strict=True))), stretches


def _joined(trouble: Trouble, by_step: dict[int, _Tally], grid: FaultGrid) -> Iterator[Stretch]:
    for _, neighbours in groupby(enumerate(by_step), lambda pair: pair[1] - pair[0]):
        steps = [step for _, step in neighbours]
        tallies = [by_step[step] for step in steps]
        slowest = max((tally.slowest for tally in tallies), key=slowness)
        yield Stretch(
            trouble=trouble,
            line=slowest.line,
            from_position=grid.position(steps[0]),
            to_position=grid.position(steps[-1]),
            failed=slowest.failed,
            tripped=slowest.tripped,
            phases=tuple(
                p for p in grid.types_on[slowest.line] if any(p in each.phases for each in tallies)
            ),
            resistances_ohm=tuple(sorted({r for tally in tallies for r in tally.resistances_ohm})),
            cases=sum(tally.cases for tally in tallies),
            worst_cleared_ms=longest(tally.worst_cleared_ms for tally in tallies),
            row=slowest.row,
            longest_ms=slowest.longest_ms,
            operating_case=slowest.operating_case,
        )
