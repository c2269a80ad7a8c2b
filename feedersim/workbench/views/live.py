"""A live run: each device's state, and the GOOSE messages, as they happen."""

from functools import lru_cache
from typing import Any

from feedersim.report.pages.run import TONES
from feedersim.report.pages.run_steps import run_steps
from feedersim.report.text.run import run_facts
from feedersim.simulation.case import played_scheme
from feedersim.simulation.events import FaultBegan, LockedOut
from feedersim.simulation.public_event import from_public
from feedersim.simulation.simulator import Simulator
from feedersim.workbench.jobs.background import BackgroundJob
from feedersim.workbench.jobs.pictures import messages_in
from feedersim.workbench.project import Project
from feedersim.workbench.views.templates import render

_MOST_MESSAGES = 200


@lru_cache(1)
def _simulator(job: BackgroundJob) -> Simulator:
    return Simulator(played_scheme(job.arguments[0]))


@lru_cache(1)
def _state(job: BackgroundJob, events: int) -> dict[str, Any]:
    log, simulator = [from_public(each) for each in job.items[:events]], _simulator(job)
    # Devices report by different ways, so their events can arrive out of order.
    log.sort(key=lambda event: event.t_us)
    step = run_steps(log, simulator)[-1]
    locked_out = {event.device for event in log if isinstance(event, LockedOut)}
    devices = [
        (
            name,
            ""
            if device.kind == "neutral_detector"
            else "open"
            if number in step["open"]
            else "closed",
            [state for state in ("started", "tripped") if number in step[state]]
            + ["locked out"] * (name in locked_out and number in step["open"]),
        )
        for number, (name, device) in enumerate(simulator.devices.items())
    ]
    return {
        "step": step,
        "messages": list(messages_in(log))[-_MOST_MESSAGES:],
        "devices": devices,
        "faults": [event for event in log if isinstance(event, FaultBegan)],
    }


def live_parts(project: Project) -> tuple[str, dict[str, Any] | None, list[FaultBegan] | None]:
    """The panel, the state of the diagram while a run lasts, and the faults of any run."""
    running = project.live.running
    job = running or project.live.shown
    state = _state(job, len(job.items)) if job and not job.problems else None
    result = job.result if job and not running else None
    panel = render(
        "live.html",
        job=job,
        is_running=bool(running),
        is_fresh=bool(job and job.key.inputs == project.run_key),
        can_start=bool(project.run),
        has_externals=bool(project.scheme.scheme.externals),
        state=state,
        result=result,
        tone=result and TONES.get(result.verdict, "bad"),
        facts=result and run_facts(result),
    )
    if not (running and state):
        return panel, None, state["faults"] if state else None
    shown = {key: state[key] for key in ("step", "messages")}
    return panel, {"job": running.number, "diagram": running.key.diagram, **shown}, state["faults"]
