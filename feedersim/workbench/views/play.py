"""The verdict, and the controls of the fault and the link."""

import math
from collections.abc import Iterator
from typing import Any

from feedersim.files.errors import KeyPath
from feedersim.grid.fault import fault_text
from feedersim.model.defaults import FAULT_TYPES, SEED
from feedersim.model.fault_types import all_of_kind
from feedersim.model.links import PROFILES
from feedersim.model.network.phasing import Phasing
from feedersim.model.operating_case import NORMAL_CASE
from feedersim.model.scenario import Scenario
from feedersim.report.pages.run import TONES
from feedersim.report.text.latency import budget_text
from feedersim.report.text.run import run_facts
from feedersim.report.text.table import quantity
from feedersim.simulation.events import FaultBegan
from feedersim.simulation.public_event import from_public
from feedersim.wording import listed_briefly
from feedersim.workbench.editing.fields import label_of
from feedersim.workbench.editing.plain_data import value_at
from feedersim.workbench.project import Project
from feedersim.workbench.views.controls import Control, choices_of
from feedersim.workbench.views.templates import does, render

_SLIDER_MS = 300
_MOST_EVENTS = 20


def verdict(project: Project) -> str:
    run, scheme = project.run, project.scheme
    return render(
        "verdict.html",
        run=run,
        subject=run and _subject(project, run.scenario),
        tone=run and TONES.get(run.verdict, "bad"),
        facts=run and run_facts(run),
        problems=[str(each) for each in scheme.problems or project.scenario.problems],
        scheme=scheme,
        scenario=project.scenario,
        overridden=list(project.scenario.data.get("settings") or ()),
    )


def _subject(project: Project, scenario: Scenario) -> str:
    """All that decides the verdict besides the scheme."""
    faults, events = [fault_text(each.fault) for each in faults_of(project)], scenario.events
    failures = [f"{x.failure.device}'s {x.failure.part} failed" for x in events if x.failure]
    others = [x for x in events if not (x.fault or x.broken_conductor or x.failure or x.link_down)]
    case, voltage_pu = scenario.operating_case, scenario.source_voltage_pu
    conditions = [
        *failures,
        *["a dead link"] * any(each.link_down for each in events),
        *[f"the sources at {voltage_pu:g} pu"] * (voltage_pu != 1),
        *[quantity(len(others), "further event")] * bool(others),
    ]
    phrases = [
        listed_briefly(faults, 2) if faults else "No fault",
        f"over {scenario.link.label if scenario.link else scenario.scheme.link_label}",
        *[f"in the case {case}"] * (case != NORMAL_CASE),
        *([f"with {listed_briefly(conditions, 4)}"] if conditions else []),
    ]
    return ", ".join(phrases)


def warnings(project: Project) -> str:
    found = dict.fromkeys([*project.scheme.warnings, *project.warnings])
    return render("warnings.html", warnings=list(found))


def faults_of(project: Project) -> list[FaultBegan]:
    events = (
        from_public(x) for x in (project.run.events if project.run else ()) if x.event == "fault"
    )
    return [each for each in events if isinstance(each, FaultBegan)]


def _control(project: Project, label: str, path: KeyPath, usual: str = "", **more: Any) -> Control:
    scenario = project.scenario
    value, problem = value_at(scenario.data, path) or "", scenario.problem_at(path)
    return Control(label, does("set_scenario", path=path), value, usual, problem=problem, **more)


def _fault_controls(project: Project) -> Iterator[Control]:
    path, network = project.scenario.fault_path, project.scheme.scheme.network
    fault = value_at(project.scenario.data, path) if path else {}
    line, bus = fault.get("line"), fault.get("bus")
    place = line or bus or ""
    yield Control(
        "Line or bus",
        does("put_fault_on"),
        place,
        "Click the diagram",
        suggestions="places",
        is_wide=True,
    )
    if not path or not (line in network.lines or bus in network.buses):
        return
    present = Phasing(network).at(line, bus)
    kinds = [each for kind in FAULT_TYPES for each in all_of_kind(kind, present)]
    yield _control(project, "Type", (*path, "phases"), choices=choices_of(kinds, "All phases"))
    if line:
        yield _control(project, "Position (0 to 1)", (*path, "position"), "0.5")
    yield _control(project, "Resistance (Ω)", (*path, "resistance_ohm"), "0")
    if fault.get("for_s"):
        yield _control(project, "Goes out after (s)", (*path, "for_s"))
    lasting = [
        ("", "By its time" if fault.get("for_s") else "Permanent"),
        *((str(n), f"Gone after trip {n}") for n in (1, 2, 3)),
    ]
    yield _control(project, "Duration", (*path, "clears_after_openings"), choices=lasting)


def _described(name: str, values: Any) -> str:
    details = ", ".join(
        f"{key.replace('_', ' ')} {' and '.join(x) if isinstance(x, list) else x}"
        for key, x in values.items()
    )
    return f"{name}: {details}" if details else name


def _without_a_field(project: Project) -> Iterator[tuple[KeyPath, str]]:
    """The rest of the scenario, each part with the path by which it is removed."""
    data = project.scenario.data
    if voltage_pu := data.get("source_voltage_pu"):
        yield ("source_voltage_pu",), f"The sources are at {voltage_pu} pu"
    for index, event in enumerate(data.get("events") or ()):
        if project.scenario.fault_path != (path := ("events", index, "fault")):
            kind = next(
                k for k, v in event.items() if k not in ("at_s", "assumed") and v is not None
            )
            yield (
                path[:2],
                _described(f"{label_of((kind,))} at {event.get('at_s') or 0} s", event[kind]),
            )
        elif arc := event["fault"].get("arc"):
            yield (*path, "arc"), _described("The fault has an arc", arc)


def _budget_sentence(budget_ms: int | None, nominal_ms: int | None) -> str:
    if budget_ms is None:
        return "No delay makes the verdict on this fault worse."
    return f"The delay budget for this fault is {budget_text(budget_ms, nominal_ms)}."


def _link_values(project: Project) -> dict[str, Any]:
    scenario, own = project.scenario, project.scheme.scheme
    written = scenario.data.get("link")
    link = (project.run.scenario.link if project.run else None) or own.link
    typed = written.get("latency_ms") if isinstance(written, dict) else None
    is_profile = isinstance(written, str) and written in PROFILES
    choices = choices_of(PROFILES, f"The scheme's own ({own.link_label})")
    if written and not is_profile:
        choices.append(("other", "A constant delay" if typed else link.label))
    chosen = "other" if written and not is_profile else written or ""
    problem = scenario.problem_at(("link",)) or scenario.problem_at(("link", "latency_ms"))
    is_constant = link.latency_ms is not None and (written or not own.links)
    usual_ms = link.latency_ms if is_constant else (link.percentiles_ms or {}).get(50, 0)

    job = project.budget.shown
    budgets = job.result if job and not project.budget.running and project.run else None
    budget_ms = budgets[0] if budgets else None
    # The slider keeps its length while a new budget is sought, or it would jump under the hand.
    scale_ms = (job.result[0] if job and job.result else None) or 0
    return {
        "profile": Control(
            "Profile", does("set_scenario", path=["link"]), chosen, choices=choices, is_wide=True
        ),
        "delay": Control(
            "Constant delay (ms)",
            does("set_delay"),
            typed or "",
            f"{usual_ms:g}" if is_constant else "It varies",
            problem=problem,
        ),
        "slider_ms": round(usual_ms or 0),
        "most_ms": max(_SLIDER_MS, 100 * math.ceil(1.5 * scale_ms / 100)),
        "budget_ms": budget_ms,
        "budget_text": _budget_sentence(*budgets) if budgets and faults_of(project) else "",
        "is_changed": bool(written),
    }


def play_form(project: Project) -> str:
    scenario, others = project.scenario, list(_without_a_field(project))
    cases = choices_of(project.case_names[1:], NORMAL_CASE)
    return render(
        "play.html",
        is_edited=scenario.is_edited,
        title=scenario.data.get("name"),
        description=scenario.data.get("description"),
        fault=list(_fault_controls(project)),
        link=_link_values(project),
        seed=_control(project, "Seed of the draws", ("seed",), str(SEED)),
        case=_control(project, "Operating case", ("operating_case",), choices=cases, is_wide=True),
        others=others[:_MOST_EVENTS],
        more_events=len(others) - _MOST_EVENTS,
        devices=list(project.scheme.scheme.devices),
    )
