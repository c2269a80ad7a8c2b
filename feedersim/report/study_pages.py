"""The pages of the studies."""

from collections.abc import Iterator, Sequence
from functools import cache, partial
from heapq import nsmallest

from feedersim.model.scenario import VERDICTS
from feedersim.model.scheme import Scheme
from feedersim.report import common
from feedersim.report.figures import sweep as sweep_figures
from feedersim.report.figures.comparison import side_by_side
from feedersim.report.figures.latency import delay_distributions, risk_against_delay
from feedersim.report.figures.single_line import scheme_diagram
from feedersim.report.page import Page, Picture, Section, Tone
from feedersim.report.run_page import TONES
from feedersim.simulation.simulator import Simulator
from feedersim.simulation.wording import listed
from feedersim.studies import telling
from feedersim.studies.compare import Comparison
from feedersim.studies.fault_grid import FaultGrid
from feedersim.studies.grading.check import CheckResult
from feedersim.studies.grading.grade import GradeResult
from feedersim.studies.grading.profile import far_ends
from feedersim.studies.latency import LatencyResult
from feedersim.studies.sweep import SweepResult

_MOST_CASES = 20_000
_MOST_STRETCHES = 200
_MOST_PATHS = 6
_CASE_COLUMNS = [
    ">Row",
    "Line",
    ">At (%)",
    "Fault",
    ">Ω",
    "Failed",
    "Verdict",
    ">Cleared (ms)",
    "Tripped",
    ">Customers off",
]


def _sweep_sections(result: SweepResult) -> Iterator[Section]:
    spots = cache(partial(sweep_figures.worst_by_place, result))
    yield Section(
        "Worst verdict",
        "Each piece of line has the worst verdict of all cases on it.",
        Picture("verdicts", lambda: sweep_figures.by_verdict(result, spots()), zooms=True),
    )
    yield Section(
        "Worst clearing time",
        "The longest that any case on it takes until the fault is first cut off.",
        Picture(
            "clearing-times", lambda: sweep_figures.by_clearing_time(result, spots()), zooms=True
        ),
    )
    if result.stretches:
        yield Section(
            "Trouble, by stretch of line", table=telling.stretches_table(result, _MOST_STRETCHES)
        )


def _cases(result: SweepResult) -> dict[str, list[list[str]]]:
    worst = nsmallest(
        _MOST_CASES, result.rows, lambda r: (VERDICTS.index(r.verdict), -(r.cleared_ms or 0))
    )
    rows = [
        [
            str(row.row),
            row.line,
            f"{100 * row.position:.3g}",
            row.phases,
            f"{row.resistance_ohm:g}",
            f"{row.failed} {row.failed_part}" if row.failed else "",
            row.verdict,
            telling.number(row.cleared_ms),
            ", ".join(row.tripped),
            str(row.customers_off),
        ]
        for row in worst
    ]
    return {"cases": rows}


def sweep_page(result: SweepResult) -> Page:
    plan = result.plan
    scheme = plan.scheme.with_link(plan.link) if plan.link else plan.scheme
    kept = (
        f"The worst {_MOST_CASES:,}; the CSV has all."
        if result.cases > _MOST_CASES
        else "The worst come first."
    )
    parts = sorted({failure.part for failure in plan.failures if failure})
    facts = {
        "Seed": plan.seed,
        "Faults": telling.grid_text(plan.grid),
        "Failures": f"each device's {listed(parts)} in turn" if parts else "none",
        "Link": scheme.link_label,
        "Runs for each": plan.runs,
    }
    sections = [
        *_sweep_sections(result),
        Section("Cases", kept, table=telling.Table(_CASE_COLUMNS, []), widget="cases"),
        *common.settings_sections(Simulator(scheme)),
        *common.provenance([scheme], facts),
    ]
    lead = [f"They are {facts['Faults']}. Failures: {facts['Failures']}. Link: {facts['Link']}."]
    tone = TONES.get(next(iter(result.verdicts)), "bad")
    return Page(
        "sweep",
        scheme.title,
        telling.sweep_sentence(result),
        tone,
        lead,
        sections,
        partial(_cases, result),
    )


def latency_page(result: LatencyResult) -> Page:
    sections = [
        Section("Links", table=telling.latency_table(result)),
        Section(
            "Delay against the budget",
            "Where a link's curve meets the budget, read off the share of late frames.",
            Picture("delays", partial(delay_distributions, result)),
        ),
    ]
    if any(link.risk_by_delay for link in result.links):
        text = (
            "The chance of a worse verdict than with no delay, "
            "if every accelerated or blocked stage waited this long."
        )
        sections.append(
            Section(
                "Risk against the accelerated delay",
                text,
                Picture("risk", partial(risk_against_delay, result)),
            )
        )
    facts: dict[str, object] = {
        "Seed": result.seed,
        "Runs on each link": result.links[0].unselective.runs,
    }
    facts |= {
        "Links": ", ".join(link.link for link in result.links),
        "Target risk": result.target_risk,
    }
    if isinstance(result.population, FaultGrid):
        facts["Faults"] = telling.grid_text(result.population)
    sections += common.settings_sections(Simulator(result.links[0].scheme))
    sections += common.provenance(
        [result.subject, *(link.scheme for link in result.links[1:])], facts
    )
    headline, *lead = telling.latency_sentences(result)
    failing = [bool(link.unselective.failures or link.worse.failures) for link in result.links]
    tone: Tone = "bad" if failing[0] else "mixed" if any(failing) else "good"
    return Page("latency", result.subject.title, headline, tone, lead, sections)


def _scheme_sections(scheme: Scheme, paths: Sequence[str]) -> Iterator[Section]:
    simulator = Simulator(scheme)
    yield Section(
        "The scheme", picture=Picture("diagram", partial(scheme_diagram, simulator), zooms=True)
    )
    lines = paths or far_ends(simulator)
    shown = lines if paths else lines[:_MOST_PATHS]
    if len(shown) < len(lines):
        yield Section(
            text=f"{len(shown)} of {len(lines)} paths follow; --path LINE chooses others."
        )
    yield from common.grading_sections(simulator, shown)
    yield from common.settings_sections(simulator)


def check_page(result: CheckResult, paths: Sequence[str]) -> Page:
    scheme = result.scheme
    facts = {
        "Required margin": f"{result.required_margin_ms:g} ms",
        "Link": scheme.link_label,
        "Seed": "none is used",
    }
    sections = [
        Section("Findings", table=common.capped(*telling.findings_table(result))),
        *_scheme_sections(scheme, paths),
        *common.provenance([scheme], facts),
    ]
    warned = any(finding.severity == "warning" for finding in result.findings)
    tone: Tone = "bad" if not result.passed else "mixed" if warned else "good"
    return Page("check", scheme.title, telling.check_sentence(result), tone, [], sections)


def grade_page(result: GradeResult, paths: Sequence[str]) -> Page:
    scheme, proof = result.scheme, result.proof
    facts = {
        "Seed": proof.plan.seed,
        "Margin": f"{result.margin_ms:g} ms",
        "Least delay": f"{result.least_delay_s:g} s",
        "Link": f"{scheme.link_label}, at a target risk of {result.target_risk:g}",
        "Proof": telling.grid_text(proof.plan.grid),
    }
    limits = common.capped(["Limit"], [[limit] for limit in result.limits])
    sections = [
        *[Section("What these settings cannot mend", table=limits)] * bool(result.limits),
        Section("Changes", table=common.capped(*telling.changes_table(result))),
        *_sweep_sections(proof),
        *_scheme_sections(scheme, paths),
        *common.provenance([scheme], facts),
    ]
    tone: Tone = "bad" if not result.proved else "mixed" if result.limits else "good"
    return Page(
        "grade",
        scheme.title,
        telling.grade_sentence(result),
        tone,
        [telling.sweep_sentence(proof)],
        sections,
    )


def comparison_page(result: Comparison) -> Page:
    facts = {
        "Seed": result.seed,
        "Faults": telling.grid_text(result.grid),
        "Runs for each": result.runs,
    }
    sections = [
        Section("Side by side", picture=Picture("comparison", partial(side_by_side, result))),
        Section(table=telling.comparison_table(result)),
        *common.provenance(result.schemes, facts),
    ]
    title = listed(dict.fromkeys(candidate.scheme for candidate in result.candidates))
    selective = all(candidate.selective_share == 1 for candidate in result.candidates)
    return Page(
        "comparison",
        title,
        telling.comparison_sentence(result),
        "good" if selective else "mixed",
        [],
        sections,
    )
