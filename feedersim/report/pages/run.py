"""The page of one run, and the overview of several."""

from collections.abc import Callable, Mapping
from functools import cache, partial
from pathlib import Path
from typing import Any

from feedersim.evaluation.run import RunResult, log_of
from feedersim.model.scenario import Verdict
from feedersim.report.figures.canvas import Drawing
from feedersim.report.figures.sequence import (
    points_per_unit,
    run_diagram,
    timing_chart,
)
from feedersim.report.pages.distance import run_sections
from feedersim.report.pages.page import Page, PageSection, Picture, Tone
from feedersim.report.pages.run_steps import run_steps
from feedersim.report.pages.sections import (
    grading_sections,
    provenance,
    settings_sections,
    truncated_table,
)
from feedersim.report.text.operating_cases import source_voltage_text, studied_cases
from feedersim.report.text.run import events_table, expectation, run_facts, runs_sentence
from feedersim.report.text.table import quantity
from feedersim.simulation.case import played_scheme
from feedersim.simulation.events import (
    FaultBegan,
)
from feedersim.simulation.simulator import Simulator
from feedersim.wording import listed

TONES: dict[Verdict, Tone] = {"selective": "good", "quiet": "good", "backup": "mixed"}


def run_page(result: RunResult) -> Page:
    scenario = result.scenario
    scheme = played_scheme(scenario)
    simulator = Simulator(scheme)
    timing = cache(partial(timing_chart, result, simulator, cursor=True))
    diagram = Picture(
        "diagram",
        partial(run_diagram, result, simulator),
        True,
        partial(run_diagram, result, simulator, replayed=True),
    )
    sections = [
        PageSection(
            "Replay",
            "Step through the events with the buttons, or with the arrow keys on the slider.",
            diagram,
            widget="replay",
        )
    ]
    if result.events:
        text = (
            "What each device did, and when. An arrow is a GOOSE message, from sending to arrival."
        )
        sections.append(
            PageSection(
                "Timing",
                text,
                Picture("timing", partial(timing_chart, result, simulator), for_page=timing),
            )
        )
    sections += run_sections(result, simulator)
    sections += grading_sections(simulator, _faulted_lines(result, simulator)[:2])
    sections.append(PageSection("Events", table=truncated_table(*events_table(result))))
    sections += settings_sections(simulator)
    facts = {
        "Seed": result.seed,
        "Link": scheme.link_label,
        "Operating case": scenario.operating_case,
        "Source voltage": source_voltage_text(scheme, scenario.source_voltage_pu),
    }
    sections += provenance([scenario], facts)

    lead = [
        result.reason,
        run_facts(result),
        *studied_cases([scenario.operating_case]),
        *(f"Not as expected: {m}" for m in result.unmet),
    ]
    lead += [f"Description of the scenario: {scenario.description.strip()}"] * bool(
        scenario.description
    )
    tone = TONES.get(result.verdict, "bad")
    data = partial(_replay, result, simulator, timing)
    return Page("run", scenario.title, f"Verdict: {result.verdict}", tone, lead, sections, data)


def _faulted_lines(result: RunResult, simulator: Simulator) -> list[str]:
    """A fault on a bus stands for the line that leads to it."""
    faults = [event.fault for event in log_of(result) if isinstance(event, FaultBegan)]
    routes = [simulator.paths.route(fault.vertex(simulator.topology)) for fault in faults]
    return list(dict.fromkeys(route[-1].line for route in routes if route))


def _replay(
    result: RunResult, simulator: Simulator, timing: Callable[[], Drawing]
) -> dict[str, Any]:
    steps = run_steps(log_of(result), simulator)
    scale = points_per_unit(timing()) if result.events else 0
    return {
        "steps": [{**step, "cursor": round(step["x"] * scale, 2)} for step in steps],
        "firstStep": sum(step["t_us"] <= result.origin_us for step in steps[1:]),
    }


def runs_page(results: Mapping[Path, RunResult]) -> Page:
    rows = [
        [
            path.stem,
            expectation(result),
            result.verdict,
            " ".join([result.reason, *result.unmet]),
        ]
        for path, result in results.items()
    ]
    seeds = listed(str(seed) for seed in sorted({result.seed for result in results.values()}))
    sections = [
        PageSection(
            "Scenarios",
            table=truncated_table(["Scenario", "Expectation", "Verdict", "Reason"], rows),
        ),
        *provenance([result.scenario for result in results.values()], {"Seeds": seeds}),
    ]
    tone: Tone = "good" if all(result.passed for result in results.values()) else "bad"
    lead = ["For a replay, ask for the report of a single scenario."]
    return Page(
        "runs",
        quantity(len(results), "scenario"),
        runs_sentence(results.values()),
        tone,
        lead,
        sections,
    )
