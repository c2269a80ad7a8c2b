"""Single faults in the event engine, for what `prediction` cannot work out, and as scenarios."""

import math
from typing import Any, NamedTuple

from feedersim.comms.link import LinkModel
from feedersim.evaluation.explanation import explain
from feedersim.evaluation.protection_zones import ProtectionZones
from feedersim.evaluation.verdict import Outcome, judge
from feedersim.files.errors import input_error, suggest
from feedersim.grid.fault import Fault
from feedersim.model.links import IDEAL
from feedersim.model.operating_case import NORMAL_CASE
from feedersim.model.scenario import Scenario
from feedersim.model.scheme import Scheme, stages_of
from feedersim.model.stages import BreakerFailure
from feedersim.protection.differentials import with_differentials_blocked
from feedersim.simulation.case import (
    ApplyFault,
    Case,
    fault_event,
    scheme_in_named_case,
    with_differentials_off,
)
from feedersim.simulation.simulator import Simulator
from feedersim.studies.grading.differential_states import judged_cases, operating_case_of
from feedersim.studies.grading.findings import Finding, rounded_fault_text


class EngineRun(NamedTuple):
    outcome: Outcome
    reason: str  # empty if it was selective


def _steady(link: LinkModel) -> LinkModel:
    return LinkModel(IDEAL.model_copy(update={"latency_ms": link.delay.typical_us / 1000}))


class EngineRuns:
    """With no scatter. A message takes no time, or else the usual delay of its link."""

    def __init__(self, scheme: Scheme, like: Simulator, usual_delays: bool = False) -> None:
        self._simulator = Simulator(scheme.without_scatter(), like=like)
        self._routes = self._simulator.routes_over(IDEAL)
        if usual_delays:
            own = self._simulator.routes
            self._routes.update(
                {k: {x: _steady(link) for x, link in v.items()} for k, v in own.items()}
            )
            self._routes.samples = {way: _steady(link) for way, link in own.samples.items()}
        self._zones = ProtectionZones(self._simulator)

    def of(self, fault: Fault | None) -> EngineRun:
        case = Case((ApplyFault(0, fault),) if fault else ())
        playback = self._simulator.play(case, self._routes)
        outcome = judge(self._zones, playback.events)
        is_wrong = outcome.verdict not in ("selective", "quiet")
        return EngineRun(outcome, explain(self._zones, case, playback, outcome) if is_wrong else "")


def scenario_of(scheme: Scheme, finding: Finding, fault: Fault) -> Scenario:
    cases = judged_cases(scheme)
    if (judged := cases.get(finding.case)) is None:
        message = f"there is no operating case '{finding.case}'; {suggest(finding.case, cases)}"
        raise input_error("finding", message)
    failed = filter(None, (finding.failed, *finding.also_failed))
    events = [_failure(scheme, name, finding) for name in failed]
    start = {}
    if finding.link_dead:
        simulator = Simulator(with_differentials_blocked(scheme, judged.blocked))
        events += _outages(simulator)
        start = {"at_s": _noticed_s(simulator)}
    case, name = operating_case_of(finding.case, judged), rounded_fault_text(fault)
    if fault.position is not None and not scheme.network.lines[fault.place].has_length:
        fault = _on_a_bus(scheme_in_named_case(scheme, case), fault)
    scenario = Scenario.model_validate(
        {
            "format": 1,
            "name": name,
            "scheme": scheme,
            **({"operating_case": case} if case != NORMAL_CASE else {}),
            "events": [*events, {**start, **fault_event(fault)}],
        }
    )
    return with_differentials_off(scenario, judged.blocked)


def _failure(scheme: Scheme, device: str, finding: Finding) -> dict[str, Any]:
    """Backups race while the failed device still signals, so its breaker sticks.

    Not so if it has breaker failure protection, which would end that race.
    """
    stages = stages_of(scheme.devices[device]).values()
    sticks = finding.kind == "backup_grading" and not any(
        isinstance(stage, BreakerFailure) for stage in stages
    )
    return {"failure": {"device": device, "part": "breaker" if sticks else "protection"}}


def _on_a_bus(scheme: Scheme, fault: Fault) -> Fault:
    """A scenario has no fault in a regulator or a switch. It takes the nearer bus of that zone."""
    line, zones = scheme.network.lines[fault.place], ProtectionZones(Simulator(scheme))
    buses = [line.from_bus, line.to_bus][:: 1 if (fault.position or 0) <= 0.5 else -1]
    moved = [fault._replace(place=bus, position=None) for bus in buses]
    return next((x for x in moved if zones.primaries(x) == zones.primaries(fault)), moved[0])


def _outages(simulator: Simulator) -> list[dict[str, Any]]:
    """A differential keeps its samples, since it is judged blocked in cases of their own."""
    routes = simulator.routes
    if not routes.samples:
        return [{"link_down": {}}]
    pairs = {tuple(sorted((sender, name))) for sender, links in routes.items() for name in links}
    return [{"link_down": {"between": pair}} for pair in sorted(pairs - routes.samples.keys())]


def _noticed_s(simulator: Simulator) -> int:
    """By then every time to live has run out."""
    blocks = (stream.block for stream in simulator.streams.values())
    return 1 + math.ceil(max((x.ttl_factor * x.max_us for x in blocks), default=0) / 1e6)
