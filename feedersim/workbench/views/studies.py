"""The form of a study, and its results."""

from collections.abc import Iterator
from typing import Any

from feedersim.files.errors import InputError
from feedersim.model.links import PROFILES
from feedersim.report.text.grading import cases_table, findings_table
from feedersim.report.text.sweep import lines_table, stretches_table
from feedersim.studies.sweep.study import SweepResult
from feedersim.workbench.editing.changes import Change
from feedersim.workbench.editing.fields import label_of
from feedersim.workbench.project import Project
from feedersim.workbench.study_forms import STUDIES
from feedersim.workbench.views.controls import Control, choices_of
from feedersim.workbench.views.settings import MOST_FINDINGS
from feedersim.workbench.views.templates import does, render

_MOST_STRETCHES_DRAWN = 5000
_MOST_LINES = 100


def _controls(project: Project) -> Iterator[Control]:
    name, job = project.study, project.studies[project.study].shown
    texts = project.options[name]
    problems = job.problems if job and dict(job.key.options) == texts else ()
    try:
        STUDIES[name].arguments(texts)
    except InputError as error:
        problems = error.problems
    for option in STUDIES[name].options:
        names = [*project.case_names[1:], "all"] if option.key == "case" else option.choices
        stated = getattr(project.scheme.scheme.criteria, option.key, None)
        is_stated = stated is not None and name in ("check", "grade")
        own = (option.key, option.key.removesuffix("s"))
        yield Control(
            option.label,
            does("set_option", name=name, key=option.key),
            texts.get(option.key, ""),
            f"{stated:g}" if is_stated else option.default,
            choices_of(names, f"{option.default} (default)") if names else (),
            suggestions="profiles" * option.key.startswith("link"),
            problem=" ".join(x.message for x in problems if x.file in own or x.key in own),
            is_wide=option.key in ("case", "link", "links"),
        )


def study_form(project: Project) -> str:
    return render(
        "study_form.html",
        studies=STUDIES,
        name=project.study,
        slots=project.studies,
        form=list(_controls(project)),
        profiles=PROFILES,
    )


def _value_text(value: Any) -> str:
    if isinstance(value, dict):
        shown = {key: each for key, each in value.items() if key != "assumed"}
        return ", ".join(f"{key}: {_value_text(each)}" for key, each in shown.items())
    return ", ".join(map(_value_text, value)) if isinstance(value, list) else value or "none"


def _change_row(change: Change) -> list[str]:
    path, values = change.path, [_value_text(change.old), _value_text(change.new)]
    if path[0] != "devices":
        return ["The scheme", "", label_of(path), *values]
    stage, keys = (path[3], path[4:]) if path[2:3] == ("stages",) and path[3:] else ("", path[2:])
    return [str(path[1]), str(stage), label_of(keys) or "The whole stage", *values]


def study_results(project: Project) -> str:
    name, job = project.study, project.studies[project.study].shown
    outcome = job.result if job else None
    values: dict[str, Any] = {"checked": None, "stretches": None, "limit": None, "tables": []}
    if outcome and name in ("check", "grade"):
        checked = getattr(outcome.result, "check", outcome.result)
        values |= {"checked": checked, "note": findings_table(checked, ()).note}
        numbered = list(enumerate(checked.findings))
        values["troubles"] = [each for each in numbered if each[1].severity != "ok"]
        values["in_order"] = [each for each in numbered if each[1].severity == "ok"]
        values["tables"] = [("Operating cases", cases_table(checked))]
    elif outcome and name == "sweep":
        values["stretches"] = stretches_table(outcome.result, MOST_FINDINGS)
        values["tables"] = [("Each line", lines_table(outcome.result, _MOST_LINES))]
    elif outcome and name == "latency":
        values["limit"] = outcome.result.limit
    key = project.scheme.key
    return render(
        "study_results.html",
        name=name,
        job=job,
        outcome=outcome,
        is_fresh=bool(job and job.key.inputs == key),
        is_accepted=bool(outcome and outcome.accepted_as == key),
        changes=[_change_row(each) for each in outcome.changes] if outcome else [],
        flags=job and " ".join(STUDIES[name].flags(dict(job.key.options))),
        rejected=job and project.rejected[job.number],
        most=MOST_FINDINGS,
        **values,
    )


def stretches_on_diagram(project: Project) -> dict[str, Any]:
    """The mildest first, since the last is drawn on top."""
    job = project.studies["sweep"].shown
    if not (
        job and job.result and project.study == "sweep" and job.key.inputs == project.scheme.key
    ):
        return {"stretches": []}
    result: SweepResult = job.result.result
    count = result.plan.grid.position_count
    half = 0.5 / (count - 1) if count > 1 else 1
    drawn: dict[Any, dict[str, Any]] = {}
    for index, each in enumerate(result.stretches[:_MOST_STRETCHES_DRAWN]):
        span = max(each.from_position - half, 0), min(each.to_position + half, 1)
        trouble = "uncleared" if each.trouble == "blind" else each.trouble
        found = {"index": index, "line": each.line, "span": span, "trouble": trouble}
        drawn.setdefault((each.line, span), found)
    order = ("slow", "unselective", "uncleared", "unsafe")
    stretches = sorted(drawn.values(), key=lambda each: order.index(each["trouble"]))
    return {"job": job.number, "stretches": stretches}
