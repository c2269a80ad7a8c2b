"""The form of a device, or of the scheme, and the findings that follow it."""

from collections.abc import Iterator
from typing import Any, NamedTuple, get_args

from feedersim.files.errors import KeyPath, key_text
from feedersim.model.fuse_library import fuse_names
from feedersim.model.scheme import Breaker, NeutralDetector, stages_of
from feedersim.model.setting_limits import SETTING_KEYS
from feedersim.report.text.grading import check_sentence
from feedersim.studies.grading.check import CheckResult
from feedersim.studies.grading.first_scheme import NewKind
from feedersim.studies.grading.setting_sheet import SheetRow
from feedersim.studies.grading.settings import is_earth_stage, is_locked, locked_with
from feedersim.workbench.editing.fields import (
    FieldSpec,
    model_at,
    setting_at,
    specs_of,
    stage_models,
)
from feedersim.workbench.editing.plain_data import value_at
from feedersim.workbench.project import Project
from feedersim.workbench.views.controls import Control, choices_of
from feedersim.workbench.views.templates import does, render

MOST_FINDINGS = 300
_ALWAYS_SHOWN = (("curve",), ("type",), ("earth_pickup_a",), ("reclose", "dead_times_s"))
_SELDOM_CHANGED = ("description", "timing", "scatter", "publish", "line", "at", "transformer")
_WIDE = ("when", "description", "name", "points", "melting", "clearing", "signals")
_WORDS = {"true": "yes", "false": "no"}


class _Group(NamedTuple):
    name: str
    summary: str
    main: list[Control]
    more: list[Control]
    problem: str
    is_open: bool


def _controls(project: Project, owner: KeyPath) -> tuple[list[Control], list[Control]]:
    """Those that are always in view, and the rest."""
    data, main, more = project.scheme.data, list[Control](), list[Control]()
    model, rows = model_at(data, owner), _sheet_rows(project)
    for keys, spec in specs_of(model).items() if model else ():
        control = _control(project, owner, spec, rows)
        has_curve = bool(value_at(data, (*owner, "curve")))
        is_main = keys in _ALWAYS_SHOWN or keys == (("tms",) if has_curve else ("delay_s",))
        is_main |= bool(spec.is_required or control.value) and keys[0] not in _SELDOM_CHANGED
        (main if is_main or keys[0] == "criteria" else more).append(control)
    main.sort(key=lambda control: not (control.key.startswith("pickup") or control.key == "name"))
    return main, more


def _control(
    project: Project, owner: KeyPath, spec: FieldSpec, rows: dict[Any, SheetRow]
) -> Control:
    draft, path = project.scheme, (*owner, *spec.keys)
    usual = spec.text(spec.default)
    names = fuse_names() if spec.keys == ("type",) else spec.choices
    empty = {"curve": "definite time", "type": "own points"}.get(spec.keys[-1])
    empty = empty or (f"{_WORDS.get(usual, usual)} (default)" if usual else "")
    marks = (value_at(draft.data, (*path[:end], "assumed")) or () for end in range(len(path)))
    control = Control(
        spec.label.removeprefix("Criteria: ").capitalize() if path[0] == "criteria" else spec.label,
        does("set_value", path=path),
        spec.text(value_at(draft.data, path)),
        usual,
        [("", empty), *((x, _WORDS.get(x, x)) for x in names)] if names else (),
        problem=draft.problem_at(path),
        key=".".join(spec.keys),
        is_assumed=any(key in each for key, each in zip(path, marks, strict=True)),
        is_wide=spec.keys[-1] in _WIDE,
    )
    if setting := setting_at(draft.scheme, path):
        control.is_locked, key = is_locked(draft.scheme, setting), setting[2]
        # The number has the lock and the bounds, and what else makes up its time follows.
        if not control.value or spec.keys[-1] not in (key, "delay_s"):
            return control
        # A lock on the device is for all its stages, so one stage cannot take it off.
        locked = draft.scheme.devices[setting[0]].locked
        is_of_device = setting[1] and not set(locked).isdisjoint(locked_with(key))
        arguments = dict(zip(("device", "stage", "key"), setting, strict=True))
        control.lock = {} if is_of_device else does("lock", **arguments)
        if row := rows.get(setting):
            control.bounds = [(x, x.allows(row.value)) for x in (row.lower, row.upper) if x]
    return control


def _checked(project: Project) -> CheckResult | None:
    return project.findings.shown.result if project.findings.shown else None


def _is_fresh(project: Project) -> bool:
    shown = project.findings.shown
    return bool(shown and shown.key == project.scheme.key and not project.scheme.problems)


def _sheet_rows(project: Project) -> dict[Any, SheetRow]:
    checked = _checked(project)
    rows = checked.settings if checked else ()
    return {(x.device, x.stage, x.key): x for x in rows if x.device == project.device}


def _problem_of(project: Project, owner: KeyPath, controls: list[Control]) -> str:
    """Those of the group that no field of it shows."""
    shown, key = " ".join(each.problem for each in controls), key_text(owner)
    return " ".join(
        each.message
        for each in project.scheme.problems
        if (each.key == key or (len(owner) == 4 and each.key.startswith(f"{key}.")))
        if each.message not in shown
    )


def _stage_groups(project: Project, device: str) -> Iterator[_Group]:
    loaded = project.scheme.scheme.devices.get(device)
    for name, data in (value_at(project.scheme.data, ("devices", device, "stages")) or {}).items():
        owner, stage = ("devices", device, "stages", name), loaded and stages_of(loaded).get(name)
        main, more = _controls(project, owner)
        time = f"{data['curve']} × {data.get('tms')}" if data.get("curve") else data.get("delay_s")
        words = [
            str(data.get("function")).replace("_", " "),
            data.get("pickup_a") and f"{data['pickup_a']} A",
            time and time + " s" * (not data.get("curve")),
            "off" * bool(stage and not stage.enabled),
        ]
        is_open = not stage or (
            stage.trips_switch and is_earth_stage(stage) == (project.chart == "earth")
        )
        problem = _problem_of(project, owner, [*main, *more])
        yield _Group(name, ", ".join(filter(None, words)), main, more, problem, is_open)


def settings_form(project: Project) -> str:
    draft, name = project.scheme, project.device
    owner: KeyPath = ("devices", name) if name else ()
    main, more = _controls(project, owner)
    device, model = draft.scheme.devices.get(name or ""), model_at(draft.data, owner)
    chooser = Control(
        "Device",
        does("select_device"),
        name or "",
        choices=choices_of(draft.data["devices"], "The scheme as a whole"),
        is_wide=True,
    )
    return render(
        "settings.html",
        chooser=chooser,
        name=name,
        data=value_at(draft.data, owner),
        # To rename one that is saved would lose its comments, and break the files that name it.
        is_new=name and not value_at(draft.file.document.data, owner),
        is_locked=bool(device and device.locked == SETTING_KEYS),
        own=_Group("", "", main, more, _problem_of(project, owner, [*main, *more]), True),
        stages=list(_stage_groups(project, name)) if name else [],
        functions=list(stage_models()) if model in (Breaker, NeutralDetector) else [],
        kinds=get_args(NewKind),
        is_fresh=_is_fresh(project),
    )


def findings_list(project: Project) -> str:
    job, checked = project.findings.shown, _checked(project)
    findings = list(enumerate(checked.findings if checked else ()))
    own = [(i, x) for i, x in findings if project.device in (*x.devices, *x.also)]
    return render(
        "findings.html",
        job=job,
        is_fresh=_is_fresh(project),
        is_running=bool(project.findings.running),
        sentence=checked and check_sentence(checked),
        device=project.device,
        own=own[:MOST_FINDINGS],
        others=[(i, x) for i, x in findings if x.severity != "ok" and (i, x) not in own][
            :MOST_FINDINGS
        ],
    )


def curves_bar(project: Project) -> str:
    shown = project.curves.shown
    drawn = shown.result if shown and shown.result and project.device else {}
    drawn = drawn if drawn.get("device") == project.device else {}
    ends = [(line, f"{last}, {line}" if last else line) for line, last in drawn.get("ends", ())]
    path = Control("Path to", does("choose_curves"), drawn.get("end", ""), choices=ends)
    problems = [str(each) for each in shown.problems] if shown and project.device else []
    note = drawn.get("note", "") if project.device else "Select a device to see its curves."
    return render(
        "curves.html",
        chart=project.chart,
        path=path if len(ends) > 1 else None,
        notes=[*problems, *filter(None, [note])],
        hints=drawn.get("hints", ()),
        has_handles=bool(drawn.get("handles")),
    )
