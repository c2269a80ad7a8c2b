"""The page in parts, by the id of each. One whose id ends in `-data` is JSON for the scripts."""

import json
from functools import lru_cache
from typing import Any

from feedersim.files.errors import InputError
from feedersim.workbench.editing.plain_data import value_at
from feedersim.workbench.editing.scenario_draft import ScenarioDraft
from feedersim.workbench.exporting import exports_of
from feedersim.workbench.folder import MOST_LISTED, free_path, listed_files
from feedersim.workbench.jobs.background import BackgroundJob, Slot, unexpected
from feedersim.workbench.project import Project
from feedersim.workbench.views import play, settings, studies
from feedersim.workbench.views.importing import import_page
from feedersim.workbench.views.live import live_parts
from feedersim.workbench.views.templates import render
from feedersim.workbench.workspace import Workspace

_NOTHING = "null"
_FIRST_EXAMPLE = "kozarje-15a-4g-thesis.yaml"


def parts_of(workspace: Workspace) -> dict[str, str]:
    try:
        parts = _of_view(workspace)
    except Exception as error:  # the header must stay, or the user could not even save
        problems = error.problems if isinstance(error, InputError) else [unexpected(error)]
        workspace.refuse(InputError(problems))
        workspace.view, parts = "open", {"page": ""}
    parts["header"] = render("header.html", workspace=workspace, project=workspace.project)
    parts["notice"] = render("notice.html", notice=workspace.notice)
    # The name of a file need not be Unicode.
    return {name: text.encode(errors="replace").decode() for name, text in parts.items()}


def _of_view(workspace: Workspace) -> dict[str, str]:
    project, view = workspace.project, workspace.view
    if view == "import" and workspace.upload:
        return {"page": import_page(workspace.upload)}
    if view == "open" or not project:
        return {"page": _files(workspace)}
    return {"page": _exports(project)} if view == "export" else _beside_diagram(project, view)


def _files(workspace: Workspace) -> str:
    files = listed_files(workspace.folder)
    return render(
        "open.html",
        folder=workspace.folder,
        files=files,
        is_cut=len(files) == MOST_LISTED,
        has_examples=any(each.name.endswith("kozarje-goose.yaml") for each in files),
        first=next((x.name for x in files if x.name.endswith(_FIRST_EXAMPLE)), None),
        shelved=[{"number": x.number, "text": _shelved_text(x)} for x in workspace.shelved],
        upload=workspace.upload,
    )


def _shelved_text(scenario: ScenarioDraft) -> str:
    fault = value_at(scenario.data, path) if (path := scenario.fault_path) else {}
    place = fault.get("line") or fault.get("bus")
    text = scenario.scheme.path.name + ", changed" * scenario.scheme.has_work
    return f"{text}, with a fault on {place}" if place else text


def _exports(project: Project) -> str:
    scheme, scenario = project.scheme, project.scenario
    fault_name = scenario.path.with_name(f"{scheme.path.stem}-fault.yaml")
    return render(
        "export.html",
        scheme=scheme,
        scenario=scenario,
        copy_name=free_path(scheme.path.with_stem(f"{scheme.path.stem}-copy")).name,
        scenario_name=free_path(fault_name).name,
        exports=list(exports_of(project)),
    )


@lru_cache(8)
def _as_json(job: BackgroundJob) -> str:
    """A large diagram has a megabyte, and each request needs it."""
    drawn_for = getattr(job.key, "diagram", job.key if isinstance(job.key, str) else None)
    note = {"note": " ".join(map(str, job.problems))} if job.problems else {}
    return json.dumps({**(job.result or note), "diagram": drawn_for})


def _shown(slot: Slot) -> str:
    return _as_json(slot.shown) if slot.shown else _NOTHING


def _beside_diagram(project: Project, view: str) -> dict[str, str]:
    parts = {"verdict": play.verdict(project), "diagram-data": _shown(project.diagram)}
    parts["warnings"], faults = play.warnings(project), play.faults_of(project)
    sequence, live = project.sequence, None
    if view == "play":
        parts["side"] = play.play_form(project)
    elif view == "settings":
        shown = project.curves.shown
        is_of_device = shown and shown.result and shown.result["device"] == project.device
        parts |= {
            "side": settings.settings_form(project),
            "results": settings.findings_list(project),
            "curves-bar": settings.curves_bar(project),
            "curves-data": _shown(project.curves) if is_of_device else _NOTHING,
        }
    elif view == "studies":
        faults = []
        parts |= {"side": studies.study_form(project), "results": studies.study_results(project)}
    else:
        parts["side"], live, played = live_parts(project)
        faults = faults if played is None else played
        sequence = project.live_sequence
    is_played = view == "play" or (view == "live" and not live and project.live.shown)
    parts["sequence-data"] = _shown(sequence) if is_played else _NOTHING
    is_wrong = bool(project.scheme.problems)
    state: dict[str, Any] = {
        "device": project.device if view == "settings" else None,
        "faults": [{"number": x.number, **x.fault._asdict()} for x in faults],
        "stale": {
            "diagram": bool(project.diagram.running),
            "sequence": bool(sequence.running) or (view == "play" and not project.run),
            "curves": bool(project.curves.running) or is_wrong,
        },
        "live": live,
        **(studies.stretches_on_diagram(project) if view == "studies" else {"stretches": []}),
    }
    return {**parts, "state-data": json.dumps(state)}
