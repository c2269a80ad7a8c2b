"""`compare`: schemes and links side by side, on the same faults and seeds."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from itertools import pairwise
from typing import Any

from feedersim.evaluation.protection_zones import ProtectionZones
from feedersim.evaluation.verdict import judge
from feedersim.files.errors import input_error
from feedersim.loading.loader import Input, LinkInput, load_link, load_scheme
from feedersim.model import defaults
from feedersim.model.fault_types import wires_text
from feedersim.model.network.phasing import Phasing, Poles
from feedersim.model.operating_case import NORMAL_CASE
from feedersim.model.scenario import VERDICTS, Verdict
from feedersim.model.scheme import Scheme
from feedersim.simulation.case import scheme_in_named_case
from feedersim.simulation.simulator import Simulator
from feedersim.studies.case_selection import case_grids
from feedersim.studies.execution.workers import Runner, Workers
from feedersim.studies.fault_grid import FaultGrid, check_count
from feedersim.studies.reliability.indices import Indices
from feedersim.studies.reliability.jobs import ExpectedYear
from feedersim.studies.reliability.study import expected_by, has_reliability_data
from feedersim.studies.sweep.study import SweepPlan


@dataclass(frozen=True, slots=True)
class Candidate:
    """Shares and means weigh each fault by the length of its line."""

    scheme: str
    link: str
    cases: int
    verdicts: dict[Verdict, int]
    selective_share: float
    mean_cleared_ms: float | None  # times and I²t leave out the faults that stay uncleared
    worst_cleared_ms: float | None  # this and the mean are of the first shot
    mean_i2t_ka2s: float | None  # into the fault, over all its shots
    worst_i2t_ka2s: float | None
    mean_customers_off: float  # at the end
    mean_customers_interrupted: float  # at the worst moment
    indices: Indices | None = None  # if the network has fault rates
    longest_ms: float | None = None  # in any shot
    operating_case: str = NORMAL_CASE


@dataclass(frozen=True, slots=True)
class Comparison:
    """Several schemes and links, judged on the same faults.

    Attributes:
        candidates: One entry for each scheme, link and `operating_case`. It has the share of faults
            that were cleared selectively, the times of the first clearing and of the longest shot
            in milliseconds, I²t in kA²s, the customers interrupted and, if the network has
            reliability data, the yearly `indices`. In shares and means, each line counts in
            proportion to its length.
        runs: How often each fault was simulated.
        seed: The seed that was used.
        schemes: The scheme of each candidate, with its link.
        grid: The lines, positions, types and resistances of the faults.
    """

    candidates: tuple[Candidate, ...]
    runs: int
    seed: int
    schemes: tuple[Scheme, ...] = field(repr=False)  # one for each candidate, with its link
    grid: FaultGrid = field(repr=False)

    def to_json(self) -> dict[str, Any]:
        """Give the result as `feedersim compare --json` prints it.

        Returns:
            A dictionary of plain values, with `runs`, `seed` and `candidates`. The reliability
            indices are keys of each candidate, and are None without reliability data.
        """
        candidates = [asdict(candidate) for candidate in self.candidates]
        for candidate in candidates:
            candidate |= candidate.pop("indices") or dict.fromkeys(f.name for f in fields(Indices))
        return {"runs": self.runs, "seed": self.seed, "candidates": candidates}


@dataclass(frozen=True, slots=True)
class _Job:
    plan: SweepPlan

    def __len__(self) -> int:
        return len(self.plan)

    def prepare(self) -> Callable[[int], tuple[Any, ...]]:
        simulator = Simulator(self.plan.scheme)
        zones = ProtectionZones(simulator)
        solver, supply = simulator.instruments.solver, simulator.topology.supply

        def measure(index: int) -> tuple[Any, ...]:
            case = self.plan.case(index)
            events = simulator.play(case).events
            outcome = judge(zones, events)
            states = list(simulator.switching_states(events))
            fault = case.applied_faults[0].fault
            current_a = {
                ends: solver.fault_current_a(ends, fault) for ends in {s for _, s in states}
            }
            a2us = sum(
                current_a[ends] ** 2 * (until_us - since_us)
                for (since_us, ends), (until_us, _) in pairwise(states)
            )
            supplied = [supply(ends).customers for _, ends in states]
            cleared_ms = None if outcome.faults[0].fed else outcome.cleared_ms
            off = (outcome.customers_off, supplied[0] - min(supplied))
            return outcome.verdict, cleared_ms, outcome.longest_ms, a2us / 1e12, *off

        return measure


def compare(
    schemes: Sequence[Input | Scheme],
    *,
    links: Sequence[LinkInput] = (),
    positions: int = defaults.POSITIONS,
    phases: Sequence[str] = defaults.FAULT_TYPES,
    resistances: Sequence[float] = defaults.RESISTANCES_OHM,
    runs: int = 1,
    seed: int = defaults.SEED,
    workers: int | Workers = 1,
    case: str = NORMAL_CASE,
) -> Comparison:
    """Compare schemes and links, by simulating the same permanent faults with the same seeds.

    Args:
        schemes: The schemes, each as a path, a mapping with the keys of a scheme file, or a
            `Scheme`. Their networks must have lines of the same names and phases.
        links: The links to try with each scheme. Each is a profile such as "5g", a constant delay
            such as "40ms", the path of a file of delays, or a mapping with the keys of a link. By
            default each scheme keeps its own links.
        positions: The number of fault positions on each line, evenly spaced from its start to its
            end. A single position lies in the middle. The default is 5.
        phases: The fault types. The default is L1-E, L2-L3, L2-L3-E and L1-L2-L3. On a line with
            fewer phases each falls on those that are there, or is left out if they are too few.
        resistances: The fault resistances in ohms. Each is combined with each fault type. The
            default is 0 alone.
        runs: How often each fault is simulated, each time with another seed. The default is 1.
        seed: The seed of the random numbers. The default is 1.
        workers: The number of processes, or a `Workers`. The default is 1, which runs the study in
            the calling process.
        case: The name of an operating case that every scheme has, or "all" for each scheme's own
            cases in turn. The default is "normal".

    Returns:
        The selectivity, the clearing times and the interruptions of each scheme on each link.

    Raises:
        InputError: There is no scheme, a scheme or an argument is not valid, the networks have
            different lines, or the workers cannot be used.
    """
    loaded = [load_scheme(scheme) for scheme in schemes]
    if not loaded:
        raise input_error("schemes", "give at least one")
    for other in loaded[1:]:
        _check_same_lines(loaded[0], other)
    own_grids = [case_grids(each, case, positions, phases, resistances) for each in loaded]
    # In each case, the lines have the weights of the first scheme that has that case.
    grids = {name: grid for each in reversed(own_grids) for name, grid in each.items()}
    first_grid = next(iter(own_grids[0].values()))
    check_count("runs", runs)
    check_count("cases", runs * len(first_grid))
    settings = [load_link(link) for link in links]
    variants = [
        (name, variant, case_name)
        for name, scheme, case_names in zip(_names(loaded), loaded, own_grids, strict=True)
        for variant in [scheme.with_link(link) for link in settings] or [scheme]
        for case_name in case_names
    ]
    candidates = []
    with Runner(workers) as runner:
        for name, variant, case_name in variants:
            played = scheme_in_named_case(variant, case_name)
            plan = SweepPlan(played, None, grids[case_name], (None,), runs, seed, shortcut=False)
            label = f"{name} on {variant.link_label}{f', {case_name}' * (case != NORMAL_CASE)}"
            candidate = _candidate(name, plan, runner.map(_Job(plan), label))
            if has_reliability_data(variant.network):
                job = ExpectedYear(played, positions, runs, seed)
                candidate = replace(candidate, indices=expected_by(runner, job).expected)
            candidates.append(replace(candidate, operating_case=case_name))
    return Comparison(tuple(candidates), runs, seed, tuple(v for _, v, _ in variants), first_grid)


def _line_phases(scheme: Scheme) -> dict[str, Poles]:
    present = Phasing(scheme.network).of_line
    return {name: present[name] for name, line in scheme.network.lines.items() if line.has_length}


def _check_same_lines(first: Scheme, other: Scheme) -> None:
    ours, theirs = _line_phases(first), _line_phases(other)
    if odd := sorted(ours.keys() ^ theirs.keys()):
        cause = f"only one has line '{odd[0]}'"
    elif odd := [name for name in ours if ours[name] != theirs[name]]:
        here, there = (wires_text(each[odd[0]]) or "no phase" for each in (theirs, ours))
        cause = f"line '{odd[0]}' has {here} here, and {there} there"
    else:
        return
    message = f"cannot take the same faults as {first.title}: {cause}"
    raise input_error(other.path or other.title, message)


def _names(schemes: list[Scheme]) -> list[str]:
    """The files' names, which are short, unless two are alike."""
    names = [scheme.path.stem if scheme.path else scheme.title for scheme in schemes]
    return [n if names.count(n) == 1 else f"{n} ({i})" for i, n in enumerate(names, start=1)]


def _candidate(name: str, plan: SweepPlan, results: Iterable[Any]) -> Candidate:
    counts: Counter[Verdict] = Counter()
    selective = cleared = time_ms = i2t = off = interrupted = worst_ms = worst_i2t = 0.0
    longest_ms = 0.0
    for index, (verdict, cleared_ms, shot_ms, i2t_ka2s, at_end, at_worst) in enumerate(results):
        weight = plan.grid.weight(index // plan.runs) / plan.runs
        counts[verdict] += 1
        selective += weight * (verdict == "selective")
        off += weight * at_end
        interrupted += weight * at_worst
        if cleared_ms is not None:
            cleared += weight
            time_ms += weight * cleared_ms
            i2t += weight * i2t_ka2s
            worst_ms, worst_i2t = max(worst_ms, cleared_ms), max(worst_i2t, i2t_ka2s)
            longest_ms = max(longest_ms, shot_ms)
    return Candidate(
        scheme=name,
        link=plan.scheme.link_label,
        cases=len(plan),
        verdicts={verdict: counts[verdict] for verdict in VERDICTS if counts[verdict]},
        selective_share=round(selective, 9),
        mean_cleared_ms=round(time_ms / cleared, 6) if cleared else None,
        worst_cleared_ms=worst_ms if cleared else None,
        mean_i2t_ka2s=i2t / cleared if cleared else None,
        worst_i2t_ka2s=worst_i2t if cleared else None,
        mean_customers_off=round(off, 6),
        mean_customers_interrupted=round(interrupted, 6),
        longest_ms=longest_ms if cleared else None,
    )
