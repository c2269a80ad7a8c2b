"""What a latency study finds, in one operating case and in several together."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, asdict, dataclass, field, replace
from statistics import fmean
from typing import Any

from feedersim.model.links import LinkSettings
from feedersim.model.operating_case import ALL_CASES, NORMAL_CASE
from feedersim.model.scenario import Scenario
from feedersim.model.scheme import Scheme
from feedersim.simulation.case import fault_event, with_differentials_off
from feedersim.studies.latency.delay_budget import BudgetLimit
from feedersim.studies.latency.differential.result import DifferentialResult
from feedersim.studies.latency.evidence import Evidence
from feedersim.studies.latency.rare.estimate import Estimate, mean_of
from feedersim.studies.latency.requirement import Requirement
from feedersim.studies.latency.risk import Population, Risk, risk_of, runs_to_show
from feedersim.studies.latency.styles import Style
from feedersim.studies.latency.waits import longest_useful_ms

_ESTIMATES = (
    "risk",
    "wrong_trips",
    "missed_accelerations",
    "wrong_trips_per_year",
    "missed_accelerations_per_year",
)


@dataclass(frozen=True, slots=True)
class LinkResult:
    link: str
    unselective: Risk  # of all runs
    worse: Risk  # runs with a worse verdict than with no delay, of all runs
    worse_if_exposed: Risk  # the same, of the runs whose fault has a budget
    saved_ms: float | None  # mean, over the faults that acceleration can clear sooner
    unknown_share: float  # of the time, with only heartbeats
    lapsed_share: float  # of the runs: a time to live ran out
    shortest_delay_ms: int | None
    risk_by_delay: tuple[tuple[int, Risk], ...] = field(repr=False)
    scheme: Scheme = field(repr=False)
    _: KW_ONLY
    risk: Estimate  # for each fault, that the link makes the verdict worse
    wrong_trips: Estimate  # for each fault: a failure of security
    missed_accelerations: Estimate  # for each fault: a failure of dependability
    wrong_trips_per_year: Estimate | None  # None without fault rates
    missed_accelerations_per_year: Estimate | None
    outage_share: float  # of the risk
    meets_target: bool  # the top of the risk's interval does
    evidence: Evidence
    mean_cleared_ms: float | None  # in the first shot, over all faults that are cleared
    differentials: tuple[DifferentialResult, ...] = ()  # for each pair, in each operating case

    def to_json(self) -> dict[str, Any]:
        count, runs, probability, low, high = self.unselective
        return {
            "link": self.link,
            "runs": runs,
            "unselective": count,
            "probability": probability,
            "low": low,
            "high": high,
            "worse": self.worse._asdict(),
            "worse_if_exposed": self.worse_if_exposed._asdict(),
            "saved_ms": self.saved_ms,
            "unknown_share": self.unknown_share,
            "lapsed_share": self.lapsed_share,
            "shortest_delay_ms": self.shortest_delay_ms,
            "risk_by_delay": [
                {"delay_ms": ms, **risk._asdict()} for ms, risk in self.risk_by_delay
            ],
            **{key: (each := getattr(self, key)) and each._asdict() for key in _ESTIMATES},
            "outage_share": self.outage_share,
            "meets_target": self.meets_target,
            "evidence": asdict(self.evidence),
            "mean_cleared_ms": self.mean_cleared_ms,
            "differentials": [each.to_json() for each in self.differentials],
        }


@dataclass(frozen=True, slots=True)
class LatencyResult:
    """How much delay a scheme can take, and what each link gains and risks.

    Shares are from 0 to 1, and count each line in proportion to its length. Over several
    operating cases, the budget is the least of any, and a shortest delay, the requirement and
    `meets_target` hold in each. The runs of all are counted together, and in shares and risks every
    case counts equally.

    In a scheme with a line differential, the budget, the requirement and the time saved are those
    of its GOOSE messages while the differential is blocked.

    Attributes:
        budget_ms: The delay budget: the longest constant delay in milliseconds that makes no
            fault's verdict worse, at any scatter. None if no delay up to 60 s does.
        limit: The `fault` and the `devices` that set the budget, with the `verdict` and the
            `reason` at 1 ms more, and its `operating_case`. None without a budget.
        exposed_share: The share of the faults that depend on the link: some delay makes their
            verdict worse.
        gaining_share: The share of the faults that acceleration clears sooner.
        unnoticed_ms: The longest time in milliseconds for which a dead link goes unnoticed. None if
            the devices exchange no messages.
        target_risk: The chance of a wrong trip, for each fault, that a link may add.
        clearing_ms: The required clearing time in milliseconds, or None.
        slow_share: The share of the faults that miss `clearing_ms` even with no delay.
        failing_share: The share of the faults that are unsafe, uncleared or unselective even with
            no delay.
        links: The risks, the time saved and the shortest accelerated delay on each link. The first
            entry is for the links that the subject itself has. Its `differentials` have the
            figures of each line differential, whose harm is part of the link's `risk`.
        seed: The seed that was used.
        subject: The scheme or the scenario that was studied.
        population: The faults that the runs were drawn from, or the scenario's one case.
        operating_case: The name of the operating case that was studied, or `all`.
        operating_cases: With `all`, the result of each operating case on its own. Otherwise empty.
        requirement: What any link must guarantee for the target risk: the `share` of the changes
            that arrives `within_ms`, the `outages_per_year`, and the `mb_per_month` of each device.
        budget_without_scatter_ms: The delay budget if every time is exactly as it is set.
        graded_cleared_ms: The mean clearing time in milliseconds by time grading alone, in the
            first shot of all faults that are cleared. None if none is.
        styles: How the scheme uses messages: `absence`, `permissive` or `blocking`.
        versus: The results of the other schemes that were asked for. Otherwise empty.
    """

    budget_ms: int | None  # None if delay never matters
    limit: BudgetLimit | None
    exposed_share: float  # of the faults: some delay makes their verdict worse
    gaining_share: float  # of the faults: acceleration clears them sooner
    unnoticed_ms: float | None  # the longest that a lost link goes unnoticed
    target_risk: float
    clearing_ms: float | None  # the required time; later counts as worse
    slow_share: float  # of the faults: they miss it even with no delay
    failing_share: float  # of the faults: unsafe, uncleared or unselective even with no delay
    links: tuple[LinkResult, ...]  # the first is the scheme as written
    seed: int
    subject: Scheme | Scenario = field(repr=False)
    population: Population = field(repr=False)
    operating_case: str = NORMAL_CASE
    operating_cases: tuple["LatencyResult", ...] = field(default=(), repr=False)
    _: KW_ONLY
    requirement: Requirement = field(default_factory=Requirement)
    budget_without_scatter_ms: int | None = None
    graded_cleared_ms: float | None = None
    styles: tuple[Style, ...] = ()
    versus: tuple["LatencyResult", ...] = field(default=(), repr=False)

    @property
    def runs_needed(self) -> int:
        """The fewest plain runs that could show the target risk by counting alone."""
        return runs_to_show(self.target_risk)

    def no_delay_because(self, link: LinkResult) -> str:
        """Say why no shortest accelerated delay was found for a link.

        Args:
            link: An entry of `links` whose `shortest_delay_ms` is None.

        Returns:
            A few words for a table. They say that the scheme has no such delay to set, or that no
            delay meets the target risk.
        """
        if longest_useful_ms(link.scheme) is None:
            return "no fixed wait to set"
        return "none will do"

    def limit_scenario(self) -> Scenario | None:
        """Make a scenario that plays the fault which sets the delay budget, 1 ms beyond it.

        It runs in the operating case of `limit`, over a link with a constant delay. If the subject
        is a scenario, it has all the events of that. A line differential is switched off in
        `settings`, since the budget holds while that is blocked.

        Returns:
            The scenario, or None without a budget. It expects nothing, since with scatter the
            budget is that of the worst edge, which a run seldom draws.
        """
        if self.limit is None or self.budget_ms is None:
            return None
        limit, subject = self.limit, self.subject
        given: dict[str, Any] = {"scheme": subject}
        if isinstance(subject, Scenario):
            kept = subject.model_fields_set & {"scheme", "settings", "source_voltage_pu", "events"}
            given = {key: getattr(subject, key) for key in kept}
        elif limit.applied:
            given["events"] = [fault_event(limit.applied)]
        if limit.operating_case != NORMAL_CASE:
            given["operating_case"] = limit.operating_case
        link = LinkSettings(latency_ms=self.budget_ms + 1)
        scenario = Scenario.model_validate(
            {"format": 1, "name": limit.fault, "link": link, "seed": self.seed, **given}
        )
        return with_differentials_off(scenario, scenario.scheme.devices.keys())

    def to_json(self) -> dict[str, Any]:
        """Give the result as `feedersim latency --json` prints it.

        Returns:
            A dictionary of plain values, with `runs_needed` and every attribute but `subject` and
            `population`.
        """
        return {
            "budget_ms": self.budget_ms,
            "limit": self.limit and self.limit.to_json(),
            "exposed_share": self.exposed_share,
            "gaining_share": self.gaining_share,
            "unnoticed_ms": self.unnoticed_ms,
            "target_risk": self.target_risk,
            "clearing_ms": self.clearing_ms,
            "slow_share": self.slow_share,
            "failing_share": self.failing_share,
            "runs_needed": self.runs_needed,
            "seed": self.seed,
            "links": [link.to_json() for link in self.links],
            "operating_case": self.operating_case,
            "operating_cases": [each.to_json() for each in self.operating_cases],
            "requirement": asdict(self.requirement),
            "budget_without_scatter_ms": self.budget_without_scatter_ms,
            "graded_cleared_ms": self.graded_cleared_ms,
            "styles": list(self.styles),
            "versus": [{"scheme": each.subject.title, **each.to_json()} for each in self.versus],
        }


def combined(
    results: Sequence[LatencyResult], delays_ms: Sequence[int | None], requirement: Requirement
) -> LatencyResult:
    """Of one result for each operating case. `delays_ms` has each link's delay for all of them."""
    limited = [each for each in results if each.budget_ms is not None]
    tightest = min(limited, key=lambda each: each.budget_ms or 0, default=results[0])
    links = [
        _combined_link([(each.links[index], each.gaining_share) for each in results], delay_ms)
        for index, delay_ms in enumerate(delays_ms)
    ]
    return replace(
        results[0],
        budget_ms=tightest.budget_ms,
        limit=tightest.limit,
        exposed_share=fmean(each.exposed_share for each in results),
        gaining_share=fmean(each.gaining_share for each in results),
        slow_share=fmean(each.slow_share for each in results),
        failing_share=fmean(each.failing_share for each in results),
        links=tuple(links),
        operating_case=ALL_CASES,
        operating_cases=tuple(results),
        requirement=requirement,
        budget_without_scatter_ms=min(
            (ms for each in results if (ms := each.budget_without_scatter_ms) is not None),
            default=None,
        ),
        graded_cleared_ms=_mean([each.graded_cleared_ms for each in results]),
    )


def _combined_link(found: list[tuple[LinkResult, float]], delay_ms: int | None) -> LinkResult:
    """Each comes with the share of the faults that its `saved_ms` is the mean of."""
    links = [link for link, _ in found]
    savings = [(link.saved_ms, share) for link, share in found if link.saved_ms is not None]
    curves = [link.risk_by_delay for link in links if link.risk_by_delay]

    def highest_risk(wait_ms: int) -> Risk:
        risks = ([risk for ms, risk in curve if ms <= wait_ms][-1] for curve in curves)
        return max(risks, key=lambda risk: (risk.probability, risk.high))

    waits_ms = sorted({wait_ms for curve in curves for wait_ms, _ in curve})
    estimates: dict[str, Any] = {
        key: mean_of(known)
        if (known := [x for link in links if (x := getattr(link, key))])
        else None
        for key in _ESTIMATES
    }
    return replace(
        links[0],
        unselective=_pooled([link.unselective for link in links]),
        worse=_pooled([link.worse for link in links]),
        worse_if_exposed=_pooled([link.worse_if_exposed for link in links]),
        saved_ms=fmean(*zip(*savings, strict=True)) if savings else None,
        lapsed_share=fmean(link.lapsed_share for link in links),
        shortest_delay_ms=delay_ms,
        risk_by_delay=tuple((wait_ms, highest_risk(wait_ms)) for wait_ms in waits_ms),
        outage_share=max(links, key=lambda link: link.risk).outage_share,
        meets_target=all(link.meets_target for link in links),
        evidence=replace(
            max((link.evidence for link in links), key=lambda each: each.supported_risk),
            supports_shortest_delay=all(link.evidence.supports_shortest_delay for link in links),
        ),
        mean_cleared_ms=_mean([link.mean_cleared_ms for link in links]),
        differentials=tuple(each for link in links for each in link.differentials),
        **estimates,
    )


def _mean(values: list[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None


def _pooled(risks: list[Risk]) -> Risk:
    return risk_of(sum(risk.failures for risk in risks), sum(risk.runs for risk in risks))
