"""Changing what is played, and playing it live."""

from typing import Literal

from feedersim.files.errors import KeyPath, input_error, key_text
from feedersim.workbench.actions.registry import action
from feedersim.workbench.jobs.live_run import live
from feedersim.workbench.project import JobKey
from feedersim.workbench.workspace import Workspace

_SCENARIO_KEYS = ("link", "seed", "operating_case", "settings", "source_voltage_pu")
_FAULT_KEYS = ("position", "phases", "resistance_ohm", "clears_after_openings", "for_s", "arc")


@action
def put_fault(
    workspace: Workspace, line: str | None = None, bus: str | None = None, position: float = 0.5
) -> None:
    workspace.opened.scenario.put_fault(line, None if line else bus, position)
    if workspace.view == "studies":
        workspace.view = "play"


@action
def put_fault_on(workspace: Workspace, value: str) -> None:
    is_line = value in workspace.opened.scheme.scheme.network.lines
    put_fault(workspace, value if is_line else None, value)


@action
def set_scenario(workspace: Workspace, path: KeyPath, value: str = "") -> None:
    scenario = workspace.opened.scenario
    is_of_fault = path[:-1] == scenario.fault_path and path[-1] in _FAULT_KEYS
    is_removal = len(path) == 2 and path[0] == "events" and not value
    if not (is_of_fault or is_removal or (len(path) == 1 and path[0] in _SCENARIO_KEYS)):
        raise input_error(key_text(path), "this cannot be changed here")
    scenario.edit(path, value.strip() or None)


@action
def set_delay(workspace: Workspace, value: str) -> None:
    text = value.strip().removesuffix("ms").strip()
    workspace.opened.scenario.edit(("link",), {"latency_ms": text} if text else None)


@action
def fail_device(workspace: Workspace, device: str, part: Literal["protection", "breaker"]) -> None:
    workspace.opened.scenario.add_event({"failure": {"device": device, "part": part}})


@action
def cut_links(workspace: Workspace) -> None:
    workspace.opened.scenario.add_event({"link_down": {}})


@action
def keep_link(workspace: Workspace) -> None:
    project = workspace.valid
    if not (link := project.playable().scenario.link) or link.records:
        raise input_error("link", "choose a profile or a delay first")
    project.scheme.edit({("link",): project.scenario.data["link"], ("links",): None})
    project.scenario.edit(("link",), None)
    workspace.tell(f"All devices of the scheme now use the link {link.label}.")


@action
def start_live(workspace: Workspace) -> None:
    project = workspace.opened
    scenario = project.playable().scenario
    key = JobKey(project.run_key, project.diagram_key(scenario.operating_case))
    project.live.start(key, live, scenario)


@action
def stop_live(workspace: Workspace) -> None:
    if job := workspace.opened.live.running:
        job.should_stop = True
