"""`check`: does the scheme meet every criterion, in every operating case?"""

import math
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, get_args

from feedersim.files.errors import input_error, warn
from feedersim.grid.earthing import EarthingMap
from feedersim.grid.topology import Topology
from feedersim.loading.loader import Input, LinkInput, load_link, load_scheme
from feedersim.model.defaults import Unstated
from feedersim.model.scenario import Scenario
from feedersim.model.scheme import Scheme
from feedersim.studies.execution.workers import Progress, Runner, Workers
from feedersim.studies.grading.case_study import CaseStudy
from feedersim.studies.grading.case_verdict import CaseVerdict, CheckJob, case_verdict, verdict_from
from feedersim.studies.grading.differential_states import judged_cases
from feedersim.studies.grading.engine_runs import scenario_of
from feedersim.studies.grading.findings import (
    Bound,
    CaseFinding,
    Finding,
    FindingKind,
    Severity,
    setting_text,
    stage_text,
)
from feedersim.studies.grading.setting_sheet import SheetRow, sheet_rows
from feedersim.studies.grading.settings import range_of, value_of
from feedersim.studies.grading.unjudged import unjudged
from feedersim.wording import listed_briefly

_MOST_NAMED = 5


@dataclass(frozen=True, slots=True)
class CheckResult:
    """The findings of a check of a scheme's settings.

    Attributes:
        findings: The findings, worst first. Each has the criterion's code as its `kind`, a
            `severity` (`violation`, `warning` or `ok`), the `devices`, a `message`, the operating
            `case` that decides it, and `advice` on what to change. If a `fault` decides it,
            `scenario` plays that.
        required_margin_ms: The margin in milliseconds that was required.
        scheme: The scheme that was checked, with the link that was used.
        cases: The name of each operating case that was judged, with its description.
        settings: The rows of the setting sheets: each value, primary and secondary, with the
            `lower` and `upper` bound that is nearest to it.
        unprotected_lines: The lines that no device is meant to protect. They are not judged.
    """

    findings: tuple[Finding, ...]
    required_margin_ms: float
    scheme: Scheme = field(repr=False)
    cases: dict[str, str] = field(default_factory=dict, repr=False)
    settings: tuple[SheetRow, ...] = field(default=(), repr=False)
    unprotected_lines: tuple[str, ...] = field(default=(), repr=False)

    @property
    def violations(self) -> list[Finding]:
        """The findings whose severity is `violation`."""
        return [finding for finding in self.findings if finding.severity == "violation"]

    @property
    def passed(self) -> bool:
        """Whether there is no violation. Warnings do not count."""
        return not self.violations

    def scenario(self, finding: Finding) -> Scenario:
        """Make a scenario that plays the fault of a finding, on the scheme that was checked.

        It runs in the finding's operating case, with the devices failed and the link dead that the
        finding names. A differential that is blocked in that case is switched off in `settings`.

        Args:
            finding: One of `findings` that has a `fault`.

        Returns:
            The scenario. It expects nothing, since a run need not go wrong where a finding is
            about a reserve, or about the worst edge of the scatter.

        Raises:
            InputError: The finding has no fault, or its operating case is not one of this scheme.
        """
        if finding.fault is None:
            raise input_error("finding", f"no fault decides this finding on {finding.kind}")
        return scenario_of(self.scheme, finding, finding.fault)

    def to_json(self) -> dict[str, Any]:
        """Give the result as `feedersim check --json` prints it.

        Returns:
            A dictionary of plain values, with `passed`, `required_margin_ms`, `findings`, `cases`,
            `settings` and `unprotected_lines`.
        """
        return {
            "passed": self.passed,
            "required_margin_ms": self.required_margin_ms,
            "findings": [finding.to_json() for finding in self.findings],
            "cases": self.cases,
            "settings": [row.to_json() for row in self.settings],
            "unprotected_lines": list(self.unprotected_lines),
        }


def check(
    scheme: Input | Scheme,
    *,
    margin_ms: float = Unstated(0),
    link: LinkInput | None = None,
    progress: Progress | None = None,
    workers: int | Workers = 1,
) -> CheckResult:
    """Judge a scheme's settings by every criterion, in every operating case.

    The criteria cover load, inrush, sensitivity, selectivity, damage, reclosing, sectionalizers,
    fuses and links, and allow for the scheme's scatter. A violation is no error: it is listed in
    the result.

    Args:
        scheme: The path of a scheme file, a mapping with the keys of such a file, or a `Scheme`.
        margin_ms: The milliseconds that must be left between two devices, after the downstream
            breaker's opening time and the upstream stage's overshoot. Less is a violation. It may
            be from 0 to 5000. The default is 0, unless the scheme's `criteria` state a margin.
        link: The link to use between all devices: a profile such as "5g", a constant delay such as
            "40ms", the path of a file of delays, or a mapping with the keys of a link. By default
            the scheme's own links are used.
        progress: A function that is called with the name of the step, the number of operating
            cases that are finished, and their total. By default there is none.
        workers: The number of processes, or a `Workers`. Each takes whole operating cases. The
            default is 1, which runs the check in the calling process.

    Returns:
        The findings, worst first, and the setting sheets.

    Raises:
        InputError: The scheme or the link is not valid, the margin is out of range, or the
            workers cannot be used.
    """
    scheme = with_allowances(load_scheme(scheme), margin_ms=margin_ms)
    if link is not None:
        scheme = scheme.with_link(load_link(link))
    workers = workers if isinstance(workers, Workers) else Workers(workers)
    job = CheckJob(scheme, tuple(judged_cases(scheme)))
    with Runner(replace(workers, progress=progress or workers.progress)) as runner:
        runner.report("Check", 0, len(job))
        return _merged(scheme, [verdict_from(each) for each in runner.map(job, "Check")])


def with_allowances(scheme: Scheme, **allowances: float) -> Scheme:
    """What the caller gives replaces what the scheme states, and that replaces a default."""
    ranges = {"margin_ms": (0, 5000), "least_delay_s": (0, 5), "longest_s": (0.001, 3600)}
    criteria, update = scheme.criteria, {}
    for key, value in allowances.items():
        least, most = ranges.get(key, (value, value))
        if not least <= value <= most:
            raise input_error(key, f"{value:g} is out of range; it must be from {least} to {most}")
        if not isinstance(value, Unstated):
            update[key] = float(value)
    return (
        scheme.model_copy(update={"criteria": criteria.model_copy(update=update)})
        if update
        else scheme
    )


def judged(
    scheme: Scheme, studies: list[CaseStudy], progress: Progress | None = None
) -> CheckResult:
    verdicts, may_play = [], True
    for done, study in enumerate(studies, start=1):
        verdicts.append(verdict := case_verdict(scheme, study, may_play))
        may_play = may_play and not (verdict.played or verdict.has_violation(scheme))
        if progress:
            progress("Check", done, len(studies))
    return _merged(scheme, verdicts)


def _merged(scheme: Scheme, verdicts: list[CaseVerdict]) -> CheckResult:
    """The normal case comes first."""
    for warning in EarthingMap(Topology(scheme.network)).warnings():
        warn(warning)
    bounds = [bound for each in verdicts for bound in each.bounds]
    broken = list(_broken(scheme, bounds))
    candidates = [x for each in verdicts for x in each.candidates]
    candidates = [each for each in candidates if not _is_explained(each.finding, broken, scheme)]
    bounds += [bound for each in verdicts for bound in each.time_floors]
    bounds += [bound for each in verdicts for bound in each.time_ceilings]
    by_setting: dict[Hashable, list[Bound]] = {}
    for bound in bounds:
        by_setting.setdefault(bound.setting, []).append(bound)
    beyond = (_as_finding(scheme, each, by_setting[each.setting]) for each in broken)
    findings = _grouped(_worst([*beyond, *candidates]))
    findings = [_with_stricter_case(scheme, each, by_setting) for each in findings]
    findings += unjudged(scheme, [each.open_devices for each in verdicts])
    findings += [each.fed_back for each in verdicts if each.fed_back][:1]
    if all(finding.severity != "violation" for finding in findings):
        findings += [each.played for each in verdicts if each.played][:1]
    findings.sort(
        key=lambda f: (
            get_args(Severity).index(f.severity),
            get_args(FindingKind).index(f.kind),
            f.margin_ms or 0,
        )
    )
    bounds += [bound for each in verdicts for bound in each.advice]
    return CheckResult(
        tuple(findings),
        scheme.criteria.margin_ms or 0,
        scheme,
        {each.name: each.description for each in verdicts},
        tuple(sheet_rows(scheme, bounds)),
        tuple(verdicts[0].unprotected_lines),
    )


def _broken(scheme: Scheme, bounds: Iterable[Bound]) -> Iterator[Bound]:
    broken = [
        bound
        for bound in bounds
        if bound.severity != "ok" and not bound.allows(value_of(scheme, bound.setting) or 0)
    ]
    # A pickup that is too low for the load is too low for cold load as well.
    on_load = {
        bound.setting for bound in broken if (bound.kind, bound.severity) == ("load", "violation")
    }
    return (b for b in broken if not (b.kind == "cold_load" and b.setting in on_load))


def _is_explained(finding: Finding, broken: list[Bound], scheme: Scheme) -> bool:
    """A race that is lost only because a pickup is too low is told once, as that."""
    if finding.kind not in ("grading", "blind", "backup_grading") or not finding.stages:
        return False
    upper = (finding.devices[-1], finding.stages[-1])
    for bound in (each for each in broken if (each.device, each.stage) == upper):
        if bound.kind == "overreach" and bound.other[0] == finding.devices[0]:
            return True
        load_a = bound.value / scheme.criteria.load_factor
        on_load = (
            bound.kind == "load" and bound.case == finding.case and bound.severity == "violation"
        )
        if on_load and (value_of(scheme, bound.setting) or 0) < load_a:
            return True
    return False


def _as_finding(scheme: Scheme, bound: Bound, bounds: list[Bound]) -> CaseFinding:
    """`bounds` are all those of its setting."""
    value, key = value_of(scheme, bound.setting) or 0, bound.key
    name = {"accelerate": "The accelerated delay", "dead_times_s": "The first dead time"}.get(
        key, key
    )
    message = (
        f"{name} of {stage_text((bound.device, bound.stage))} is {setting_text(key, value)}. "
        f"It {'must' if bound.severity == 'violation' else 'should'} be {bound.text}."
    )
    verb = "Raise" if bound.side == "least" else "Lower"
    advice = f"{verb} it to {bound.rounded_text}{f', or {bound.remedy}' * bool(bound.remedy)}."
    against = [b for b in bounds if b.side != bound.side]
    if barring := [b for b in against if b.severity == "violation" and not b.allows(bound.value)]:
        advice = f"But it must also be {barring[0].text}, so {bound.remedy or 'no value will do'}."
    other = bound.other[:1] if bound.other[0] else ()
    finding = Finding(
        bound.kind,
        bound.severity,
        (*other, bound.device),
        message,
        stages=(bound.stage,) * bool(bound.stage),
        case=bound.case,
        advice=advice,
        fault=bound.fault,
    )
    size = -bound.value if bound.side == "least" else bound.value
    return CaseFinding((bound.kind, bound.setting, bound.side), round(size, 6), finding)


def _with_stricter_case(
    scheme: Scheme, finding: Finding, bounds: dict[Hashable, list[Bound]]
) -> Finding:
    """A curve can lose a race by most in one case, and need the highest multiplier in another."""
    if (finding.kind, finding.severity) != ("grading", "violation") or len(finding.stages) < 2:
        return finding
    floors = [
        each
        for each in bounds.get((finding.devices[-1], finding.stages[-1], "tms"), ())
        if (each.side, each.severity, each.other[0]) == ("least", "violation", finding.devices[0])
    ]
    own = max((each.value for each in floors if each.case == finding.case), default=math.inf)
    most = max(floors, key=lambda each: each.value, default=None)
    if not most or most.allows(own) or not finding.advice.startswith("Raise tms"):
        return finding
    if (allowed := range_of(scheme, most.setting)).step:
        most = replace(most, value=allowed.up(most.value))
    more = f"The case {most.case} needs a tms of at least {most.rounded_text}."
    return replace(finding, advice=f"{finding.advice} {more}")


def _rank(case_finding: CaseFinding) -> tuple[int, float]:
    return get_args(Severity).index(case_finding.finding.severity), case_finding.size


def _worst(candidates: Iterable[CaseFinding]) -> Iterable[CaseFinding]:
    """For each subject. Of equals the first counts, which is that of the normal case."""
    worst: dict[Hashable, CaseFinding] = {}
    for each in candidates:
        if each.subject not in worst or _rank(each) < _rank(worst[each.subject]):
            worst[each.subject] = each
    return worst.values()


def _grouped(candidates: Iterable[CaseFinding]) -> list[Finding]:
    """Of the findings that have one cause, the worst stands for the others and names them."""
    by_cause: dict[Hashable, list[Finding]] = {}
    for each in sorted(candidates, key=_rank):
        alone = each.cause is None or each.finding.severity == "ok"
        key = ("alone", each.subject) if alone else (each.cause, each.finding.severity)
        by_cause.setdefault(key, []).append(each.finding)
    findings = []
    for first, *others in by_cause.values():
        names = dict.fromkeys(name for other in others for name in other.devices)
        if also := tuple(name for name in names if name not in first.devices):
            message = f"{first.message} The like holds for {listed_briefly(also, _MOST_NAMED)}."
            first = replace(first, message=message, also=also)
        findings.append(first)
    return findings
