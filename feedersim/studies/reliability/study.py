"""`reliability`: the continuity indices that follow from what the devices really do."""

from collections import defaultdict
from dataclasses import asdict, astuple, dataclass, field, fields, replace
from typing import Any

import numpy as np

from feedersim.files.errors import InputError, Problem, input_error, warn
from feedersim.loading.loader import Input, LinkInput, load_link, load_scheme
from feedersim.model import defaults
from feedersim.model.network import Network
from feedersim.model.scenario import VERDICTS
from feedersim.model.scheme import Scheme
from feedersim.simulation.fault_mix import FaultMix
from feedersim.simulation.simulator import Simulator
from feedersim.studies.execution.workers import Runner, Workers
from feedersim.studies.fault_grid import check_count
from feedersim.studies.reliability.indices import Indices, indices_of
from feedersim.studies.reliability.interruptions import LONG, FloatArray, Interruptions
from feedersim.studies.reliability.jobs import DrawnYears, ExpectedYear
from feedersim.wording import listed

_MOST_FAULTS_A_YEAR = 1e6


@dataclass(frozen=True, slots=True)
class LoadIndices:
    load: str
    customers: int
    indices: Indices


@dataclass(frozen=True, slots=True)
class Contribution:
    name: str  # of a line, or of a load for its own transformer
    saifi: float
    saidi_min: float
    ens_mwh: float


@dataclass(frozen=True, slots=True)
class Spread:
    """Of one index: the 95 % interval of its mean, and percentiles of single years."""

    low: float
    high: float
    p5: float
    p50: float
    p95: float


@dataclass(frozen=True, slots=True)
class ReliabilityResult:
    """The yearly reliability indices of a scheme.

    A set of indices has `saifi`, `saidi_min`, `caidi_min`, `caifi`, `maifi`, `maifi_e` and
    `ens_mwh`.

    Attributes:
        indices: The indices over all simulated years or, if none was simulated, the expected ones.
        expected: The expected indices, which are the means over very many years.
        faults_per_year: The expected number of faults a year with each verdict.
        spread: For each index but CAIDI and CAIFI: the 95 % confidence interval of its mean (`low`,
            `high`) and the percentiles of single years (`p5`, `p50`, `p95`). It is empty if no year
            was simulated.
        seed: The seed that was used.
        loads: The expected indices of each load.
        lines: What the faults on each line, or in a load's own transformer, contribute to the
            expected SAIFI, SAIDI and ENS. The largest contribution to SAIDI comes first.
        years: The indices of each simulated year.
        scheme: The scheme that was studied, with the link that was used.
        positions: The number of fault positions on each section of line.
        runs: How often each fault was simulated, if the link or the devices are random.
    """

    indices: Indices  # over the drawn years if there are any, or else as expected
    expected: Indices
    faults_per_year: dict[str, float]  # by verdict
    spread: dict[str, Spread]
    seed: int
    loads: tuple[LoadIndices, ...] = field(repr=False)
    lines: tuple[Contribution, ...] = field(repr=False)  # most SAIDI first
    years: tuple[Indices, ...] = field(repr=False)
    scheme: Scheme = field(repr=False)
    positions: int = field(repr=False)
    runs: int = field(repr=False)

    def to_json(self) -> dict[str, Any]:
        """Give the result as `feedersim reliability --json` prints it.

        Returns:
            A dictionary of plain values, with the `indices` at its top level, the number of
            `years`, and `expected`, `spread`, `faults_per_year`, `seed`, `loads` and `lines`.
        """
        return {
            **asdict(self.indices),
            "expected": asdict(self.expected),
            "years": len(self.years),
            "spread": {key: asdict(spread) for key, spread in self.spread.items()},
            "faults_per_year": self.faults_per_year,
            "seed": self.seed,
            "loads": [
                {"load": each.load, "customers": each.customers, **asdict(each.indices)}
                for each in self.loads
            ],
            "lines": [asdict(line) for line in self.lines],
        }


def has_reliability_data(network: Network) -> bool:
    sites = FaultMix(network).sites
    customers = any(load.customers for load in network.loads.values())
    return bool(sites) and customers and all(site.repair_h is not None for site in sites)


def require_reliability_data(network: Network) -> None:
    mix = FaultMix(network)
    used = {part.conductor for line in network.lines.values() for part in line.sections}
    conductors = {name: each for name, each in network.conductors.items() if name in used}
    gaps = {
        f"conductors.{k}.repair_h": "missing; a fault rate needs it"
        for k, v in conductors.items()
        if v.faults_per_km_year and v.repair_h is None
    }
    gaps |= {
        f"loads.{k}.repair_h": "missing; a fault rate needs it"
        for k, v in network.loads.items()
        if v.faults_per_year and v.repair_h is None
    }
    if not mix.sites:
        gaps["conductors"] = "none has a fault rate; give faults_per_km_year and repair_h"
    if not any(load.customers for load in network.loads.values()):
        gaps["loads"] = "none has customers, and the indices are per customer; give `customers`"
    if gaps:
        raise InputError(
            Problem(str(network.path or network.title), None, *gap) for gap in gaps.items()
        )
    if mix.per_year > _MOST_FAULTS_A_YEAR:
        raise input_error(
            network.path or network.title, f"{mix.per_year:.3g} faults a year; check the rates"
        )
    if unrated := [name for name, each in conductors.items() if each.faults_per_km_year is None]:
        warn(f"lines of {listed(unrated)} never fail here, as they have no faults_per_km_year")


def reliability(
    scheme: Input | Scheme,
    *,
    years: int = 0,
    link: LinkInput | None = None,
    positions: int = defaults.POSITIONS,
    runs: int = defaults.RELIABILITY_RUNS,
    seed: int = defaults.SEED,
    workers: int | Workers = 1,
) -> ReliabilityResult:
    """Calculate SAIDI, SAIFI and the other yearly indices by simulating the protection.

    Each kind of fault in the network's reliability data is simulated, and is followed by the
    switching and the repair that restore supply.

    Args:
        scheme: The path of a scheme file, a mapping with the keys of such a file, or a `Scheme`.
        years: The number of random years to simulate as well, to show how years differ. The default
            is 0.
        link: The link to use between all devices: a profile such as "5g", a constant delay such as
            "40ms", the path of a file of delays, or a mapping with the keys of a link. By default
            the scheme's own links are used.
        positions: The number of fault positions on each section of line. The default is 5.
        runs: How often each fault is simulated, if the link or the devices are random. The default
            is 3.
        seed: The seed of the random numbers. The default is 1.
        workers: The number of processes, or a `Workers`. The default is 1, which runs the study in
            the calling process.

    Returns:
        The indices of the network and of each load, and what each line contributes.

    Raises:
        InputError: The scheme or an argument is not valid, the network lacks fault rates, repair
            times or customers, or the workers cannot be used.
    """
    scheme = load_scheme(scheme)
    if link is not None:
        scheme = scheme.with_link(load_link(link))
    require_reliability_data(scheme.network)
    for name, count in (("positions", positions), ("runs", runs), ("years", years or 1)):
        check_count(name, count)
    with Runner(workers) as runner:
        result = expected_by(runner, ExpectedYear(scheme, positions, runs, seed))
        return _with_years(result, runner, DrawnYears(scheme, years, seed)) if years else result


def _expect(totals: FloatArray, customers: FloatArray, kw: FloatArray) -> Indices:
    """Faults come at random, so with λ long interruptions a year, 1 − e^−λ of years have one."""
    return indices_of(totals, -np.expm1(-totals[LONG]), customers, kw)


def expected_by(runner: Runner, job: ExpectedYear) -> ReliabilityResult:
    network = job.scheme.network
    groups, sites = Interruptions(Simulator(job.scheme)), FaultMix(network).sites
    check_count("cases", len(job) * (job.runs if groups.cached.is_random else 1))
    total = np.zeros((4, len(groups.customers)))
    parts = {(site.name, site.span is None): np.zeros(3) for site in sites}
    verdicts: dict[str, float] = defaultdict(float)
    for number, rows, rates in runner.map(job, "Expected year"):
        totals, site = np.array(rows), sites[number]
        total += totals
        own = _expect(totals, groups.customers, groups.kw)
        parts[site.name, site.span is None] += (own.saifi, own.saidi_min, own.ens_mwh)
        for verdict, per_year in rates.items():
            verdicts[verdict] += per_year
    if verdicts.get("uncleared"):
        warn(
            f"{verdicts['uncleared']:.3g} faults a year stay uncleared; "
            "they are counted as if the nearest breaker were opened by hand at once"
        )
    loads = tuple(
        LoadIndices(
            name,
            load.customers,
            _expect(total[:, [groups.group_of[name]]], np.ones(1), np.array([load.kw])),
        )
        for name, load in network.loads.items()
    )
    lines = [
        Contribution(f"{name} (transformer)" if own else name, *values.tolist())
        for (name, own), values in parts.items()
    ]
    expected = _expect(total, groups.customers, groups.kw)
    return ReliabilityResult(
        indices=expected,
        expected=expected,
        faults_per_year={
            verdict: verdicts[verdict] for verdict in VERDICTS if verdicts.get(verdict)
        },
        spread={},
        seed=job.seed,
        loads=loads,
        lines=tuple(sorted(lines, key=lambda line: -line.saidi_min)),
        years=(),
        scheme=job.scheme,
        positions=job.positions,
        runs=job.runs,
    )


def _with_years(result: ReliabilityResult, runner: Runner, job: DrawnYears) -> ReliabilityResult:
    groups = Interruptions(Simulator(job.scheme))
    total, affected = np.zeros((4, len(groups.customers))), np.zeros(len(groups.customers))
    years = []
    for rows in runner.map(job, "Years"):
        totals = np.array(rows)
        total += totals
        affected += (hit := (totals[LONG] > 0).astype(float))
        years.append(indices_of(totals, hit, groups.customers, groups.kw))
    spread = {}
    for key, values in zip(
        (each.name for each in fields(Indices)),
        np.array([astuple(y) for y in years]).T,
        strict=True,
    ):
        if key not in (
            "caidi_min",
            "caifi",
        ):  # ratios, which a year without interruptions does not have
            error = 1.96 * values.std(ddof=1) / np.sqrt(len(values)) if len(values) > 1 else 0.0
            bounds = (
                max(values.mean() - error, 0),
                values.mean() + error,
                *np.percentile(values, [5, 50, 95]),
            )
            spread[key] = Spread(*map(float, bounds))
    mean = indices_of(total / job.years, affected / job.years, groups.customers, groups.kw)
    return replace(result, indices=mean, spread=spread, years=tuple(years))
