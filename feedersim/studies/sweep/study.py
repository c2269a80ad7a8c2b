"""`sweep`: every fault of a grid, optionally with each device failed in turn, over many seeds."""

from array import array
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, field
from functools import lru_cache
from os import PathLike
from pathlib import Path
from typing import Any, Literal, get_args, overload

from feedersim.files.errors import input_error, suggest
from feedersim.grid.fault import fault_text
from feedersim.grid.solver import FAULTS_AHEAD
from feedersim.loading.loader import Input, LinkInput, load_link, load_scheme
from feedersim.loading.saving import save_model
from feedersim.model import defaults
from feedersim.model.links import LinkSettings
from feedersim.model.operating_case import NORMAL_CASE
from feedersim.model.scenario import Scenario, Verdict
from feedersim.model.scheme import NeutralDetector, Scheme
from feedersim.simulation.case import (
    ApplyFault,
    Case,
    FailDevice,
    fault_event,
    scheme_in_named_case,
)
from feedersim.simulation.goose_traffic import derived_seed
from feedersim.simulation.simulator import Simulator
from feedersim.studies.case_selection import case_grids
from feedersim.studies.execution.cached_runner import CachedRunner, RunSummary
from feedersim.studies.execution.workers import Runner, Workers
from feedersim.studies.fault_grid import FaultGrid, check_count
from feedersim.studies.sweep.summary import (
    LineSummary,
    OperatingCaseSummary,
    Stretch,
    SweepRow,
    longest,
    summarise,
)

Part = Literal["protection", "breaker"]


@dataclass(frozen=True)
class SweepPlan:
    """The cases of a sweep, numbered by operating case, then fault, then failure, then run."""

    scheme: Scheme
    link: LinkSettings | None
    grid: FaultGrid
    failures: tuple[FailDevice | None, ...]
    runs: int
    seed: int
    shortcut: bool
    operating_cases: tuple[str, ...] = (NORMAL_CASE,)

    @property
    def _per_operating_case(self) -> int:
        return len(self.grid) * len(self.failures) * self.runs

    def __len__(self) -> int:
        return len(self.operating_cases) * self._per_operating_case

    def operating_case(self, index: int) -> str:
        return self.operating_cases[index // self._per_operating_case]

    def parts(self, index: int) -> tuple[int, FailDevice | None, int]:
        """The number of the case's fault, its failure and its seed."""
        rest, run = divmod(index % self._per_operating_case, self.runs)
        fault, failure = divmod(rest, len(self.failures))
        return fault, self.failures[failure], derived_seed(self.seed, fault, run)

    def case(self, index: int) -> Case:
        fault, failure, seed = self.parts(index)
        applied = ApplyFault(0, self.grid.fault(fault))
        return Case((failure, applied) if failure else (applied,), seed)

    def prepare(self, like: Simulator | None = None) -> Callable[[int], RunSummary]:
        """`like` lends its solved network, if there is only the one operating case."""

        @lru_cache(1)
        def runner_in(name: str) -> CachedRunner[RunSummary]:
            simulator = Simulator(scheme_in_named_case(self.scheme, name), like)
            return CachedRunner(simulator, self.link, self.shortcut)

        @lru_cache(1)
        def solve_ahead(runner: CachedRunner[RunSummary], batch: int) -> None:
            numbers = range(len(self.grid))[batch * FAULTS_AHEAD :][:FAULTS_AHEAD]
            solver, topology = runner.simulator.instruments.solver, runner.simulator.topology
            solver.solve_ahead(topology.normally_open, map(self.grid.fault, numbers))

        def summary(index: int) -> RunSummary:
            runner = runner_in(self.operating_case(index))
            number = index % self._per_operating_case // (len(self.failures) * self.runs)
            solve_ahead(runner, number // FAULTS_AHEAD)
            if runner.routes or runner.is_random or len(self.failures) > 1:
                return runner.summary(self.case(index))
            return runner.summary(self.grid.case(number, self.seed))  # no draw needs its own seed

        return summary


class SweepRows(Sequence[SweepRow]):
    """Rows are made when asked for, so that a million cases take 20 MB."""

    def __init__(self, plan: SweepPlan, records: Iterator[Any]) -> None:
        self._plan = plan
        self._cleared_us, self._longest_us = array("q"), array("q")
        self._outcome_numbers = array("I")
        outcomes: dict[tuple[Verdict, tuple[str, ...], int], int] = {}
        for verdict, cleared_us, longest_us, tripped, customers_off, *_ in records:
            outcome = (verdict, tuple(tripped), customers_off)
            self._outcome_numbers.append(outcomes.setdefault(outcome, len(outcomes)))
            self._cleared_us.append(-1 if cleared_us is None else cleared_us)
            self._longest_us.append(-1 if longest_us is None else longest_us)
        self._outcomes = list(outcomes)

    def __len__(self) -> int:
        return len(self._cleared_us)

    @overload
    def __getitem__(self, index: int) -> SweepRow: ...
    @overload
    def __getitem__(self, index: slice) -> list[SweepRow]: ...
    def __getitem__(self, index: int | slice) -> SweepRow | list[SweepRow]:
        if isinstance(index, slice):
            return [self[row] for row in range(len(self))[index]]
        row = range(len(self))[index]
        number, failure, seed = self._plan.parts(row)
        line, position, phases, resistance_ohm = self._plan.grid.fault(number)
        verdict, tripped, customers_off = self._outcomes[self._outcome_numbers[row]]
        cleared_ms = None if self._cleared_us[row] < 0 else self._cleared_us[row] / 1000
        failed, part = (failure.device, failure.part) if failure else (None, None)
        fault = (line, position or 0.0, phases, resistance_ohm)
        found = SweepRow(
            row, *fault, failed, part, seed, verdict, cleared_ms, tripped, customers_off
        )
        found.longest_ms = None if self._longest_us[row] < 0 else self._longest_us[row] / 1000
        found.operating_case = self._plan.operating_case(row)
        return found


@dataclass(frozen=True, slots=True)
class SweepResult:
    """The verdicts on faults along the lines of a network.

    Counts and times cover all operating cases of the sweep together.

    Attributes:
        verdicts: The number of cases with each verdict that occurred, worst first.
        worst_cleared_ms: The longest time in milliseconds until a fault was first cleared. None if
            no fault was cleared. Later shots may last longer: see `longest_ms`.
        slow_ms: The time in milliseconds beyond which any one shot makes a case count as slow.
        stretches: The stretches of line that have a problem. Their `trouble` is `unsafe`, `blind`
            (the fault stays uncleared), `unselective` or `slow`, and their `row` is the number of
            their slowest case. Each lies in one `operating_case`.
        lines: The verdicts and the longest clearing times of each line.
        rows: One entry for each case, with its fault, any failed device, its seed and its outcome.
            It is a named tuple, with `longest_ms` and `operating_case` as further attributes.
        plan: The scheme, the link, the faults, the failures, the runs and the seed of the sweep.
        operating_cases: The verdicts and the longest clearing times in each operating case.
    """

    verdicts: dict[Verdict, int]
    worst_cleared_ms: float | None
    slow_ms: float
    stretches: tuple[Stretch, ...]  # where it is unsafe, blind, unselective or slow
    lines: tuple[LineSummary, ...]
    rows: Sequence[SweepRow] = field(repr=False)
    plan: SweepPlan = field(repr=False)
    operating_cases: tuple[OperatingCaseSummary, ...] = ()

    @property
    def cases(self) -> int:
        """The number of cases, which is the length of `rows`."""
        return len(self.rows)

    @property
    def longest_ms(self) -> float | None:
        """The longest time in milliseconds for which a fault was fed in any one shot.

        Faults that stay fed to the end are left out. None if there is no other.
        """
        return longest(line.longest_ms for line in self.lines)

    @property
    def in_time(self) -> bool:
        """Whether no fault stayed fed, and none was fed for longer than `slow_ms` in any shot."""
        stays_fed = any(
            stretch.longest_ms is None and stretch.trouble in ("unsafe", "blind")
            for stretch in self.stretches
        )
        return not stays_fed and (self.longest_ms or 0) <= self.slow_ms

    def to_json(self, rows: bool = True) -> dict[str, Any]:
        """Give the result as `feedersim sweep --json` prints it.

        Args:
            rows: Whether to include `rows`, of which there may be millions. The default is True.

        Returns:
            A dictionary of plain values, with `cases`, `longest_ms`, `in_time`, `seed` and the
            attributes other than `plan`.
        """
        return {
            "cases": self.cases,
            "verdicts": self.verdicts,
            "worst_cleared_ms": self.worst_cleared_ms,
            "longest_ms": self.longest_ms,
            "slow_ms": self.slow_ms,
            "in_time": self.in_time,
            "seed": self.plan.seed,
            "stretches": [asdict(stretch) for stretch in self.stretches],
            "lines": [asdict(line) for line in self.lines],
            "operating_cases": [asdict(each) for each in self.operating_cases],
            **({"rows": [row.to_json() for row in self.rows]} if rows else {}),
        }

    def scenario(self, row: int) -> Scenario:
        """Make a scenario that repeats one case exactly.

        Args:
            row: The number of the case, which is its index in `rows`.

        Returns:
            The scenario. It expects the outcome that the case had in the sweep.

        Raises:
            InputError: There is no such row.
        """
        if not 0 <= row < self.cases:
            raise input_error("row", f"there is no row {row}; the rows are 0 to {self.cases - 1}")
        found, plan = self.rows[row], self.plan
        fault = plan.grid.fault(plan.parts(row)[0])
        events = [fault_event(fault)]
        if found.failed:
            events.insert(0, {"failure": {"device": found.failed, "part": found.failed_part}})
        case = {"operating_case": found.operating_case}
        keys = ("verdict", "tripped", "cleared_ms", "customers_off")
        return Scenario.model_validate(
            {
                "format": 1,
                "name": fault_text(fault),
                "scheme": plan.scheme,
                "link": plan.link,
                "seed": found.seed,
                **(case if found.operating_case != NORMAL_CASE else {}),
                "events": events,
                "expect": {key: getattr(found, key) for key in keys},
            }
        )

    def save_scenario(self, row: int, path: str | PathLike[str]) -> None:
        """Write a scenario file that repeats one case exactly.

        Args:
            row: The number of the case, which is its index in `rows`.
            path: The YAML file to write.

        Raises:
            InputError: There is no such row, or the file cannot be written or is one that the
                scheme or the link was read from.
        """
        save_model(self.scenario(row), Path(path), f"Row {row} of a sweep, and what it gave.")


def sweep(
    scheme: Input | Scheme,
    *,
    positions: int = defaults.POSITIONS,
    phases: Sequence[str] = defaults.FAULT_TYPES,
    resistances: Sequence[float] = defaults.RESISTANCES_OHM,
    lines: Sequence[str] = (),
    failures: Sequence[Part] = (),
    link: LinkInput | None = None,
    runs: int = 1,
    seed: int = defaults.SEED,
    slow_ms: float = defaults.SLOW_MS,
    shortcut: bool = True,
    workers: int | Workers = 1,
    case: str = NORMAL_CASE,
) -> SweepResult:
    """Simulate permanent faults along the lines, and give each a verdict.

    Args:
        scheme: The path of a scheme file, a mapping with the keys of such a file, or a `Scheme`.
        positions: The number of fault positions on each line, evenly spaced from its start to its
            end. A single position lies in the middle. The default is 5.
        phases: The fault types. The default is L1-E, L2-L3, L2-L3-E and L1-L2-L3. On a line with
            fewer phases each falls on those that are there, or is left out if they are too few.
        resistances: The fault resistances in ohms. Each is combined with each fault type. The
            default is 0 alone.
        lines: The names of the lines to place faults on. By default all lines are used.
        failures: A list of the parts to fail, from "protection" and "breaker". Each fault is then
            also simulated with that part of each device failed in turn. By default nothing fails.
        link: The link to use between all devices: a profile such as "5g", a constant delay such as
            "40ms", the path of a file of delays, or a mapping with the keys of a link. By default
            the scheme's own links are used.
        runs: How often each fault is simulated, each time with another seed. The default is 1.
        seed: The seed of the random numbers. The default is 1.
        slow_ms: The time in milliseconds beyond which any one shot makes a case count as slow. The
            default is 1000.
        shortcut: Whether to simulate only one of the faults that are certain to give the same
            sequence of events. It changes no result. The default is True.
        workers: The number of processes, or a `Workers`. The default is 1, which runs the study in
            the calling process.
        case: The name of the operating case to study, or "all" for each in turn. The default is
            "normal".

    Returns:
        The verdict and the clearing time of every case, and the stretches of line with a problem.

    Raises:
        InputError: The scheme or an argument is not valid, none of the lines has supply, there
            would be more than 100 million cases, or the workers cannot be used.
    """
    scheme = load_scheme(scheme)
    grids = case_grids(scheme, case, positions, phases, resistances, lines)
    grid = next(iter(grids.values()))
    check_count("runs", runs)
    if not 0 < slow_ms < float("inf"):
        raise input_error("slow_ms", "give a time above zero")
    settings = None if link is None else load_link(link)
    failed = _failures(scheme, failures)
    plan = SweepPlan(scheme, settings, grid, failed, runs, seed, shortcut, tuple(grids))
    return play_plan(plan, slow_ms, workers)


def play_plan(
    plan: SweepPlan, slow_ms: float, workers: int | Workers, like: Simulator | None = None
) -> SweepResult:
    check_count("cases", len(plan))
    with Runner(workers) as runner:
        rows = SweepRows(plan, runner.map(plan, "Sweep", plan.prepare(like) if like else None))
    totals, by_line, by_case, stretches = summarise(rows, plan.grid, slow_ms)
    return SweepResult(
        totals.verdicts, totals.worst_cleared_ms, slow_ms, stretches, by_line, rows, plan, by_case
    )


def _failures(scheme: Scheme, parts: Sequence[Part]) -> tuple[FailDevice | None, ...]:
    for part in parts:
        if part not in get_args(Part):
            raise input_error(
                "failures", f"'{part}' is not a part; {suggest(part, get_args(Part))}"
            )
    return None, *(
        FailDevice(0, name, part)
        for name, device in scheme.devices.items()
        for part in dict.fromkeys(parts)
        if part == "protection" or not isinstance(device, NeutralDetector)
    )
