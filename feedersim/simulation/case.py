"""One run's input, as light values that are cheap to make and to send to a worker."""

from collections.abc import Iterator, Set
from random import Random
from typing import Any, NamedTuple

from feedersim.clock import us_from_s
from feedersim.files.errors import input_error
from feedersim.grid.earthing import EarthingMap
from feedersim.grid.fault import IN_THE_AIR_OHM, BackFedWire, BrokenWire, Fault
from feedersim.grid.topology import PHASES, Topology
from feedersim.loading.loader import located
from feedersim.loading.operating_case_checks import scenario_case_problems
from feedersim.model import defaults
from feedersim.model.conditions import Signal, parse_condition, signals_in
from feedersim.model.fault_types import largest_fault, poles_in
from feedersim.model.network.phasing import Phasing
from feedersim.model.operating_case import NORMAL_CASE
from feedersim.model.scenario import Arc, Scenario, ScenarioEvent
from feedersim.model.scheme import Scheme
from feedersim.protection.differentials import (
    differential_of,
    remotes_of,
    with_differentials_blocked,
)
from feedersim.simulation.derived_settings import with_derived_settings
from feedersim.simulation.events import (
    FailedPart,
)
from feedersim.simulation.fault_mix import FaultMix, fault_at
from feedersim.simulation.operating_cases import find_case, operating_cases_of, scheme_in_case


class ApplyFault(NamedTuple):
    at_us: int
    fault: Fault
    clears_after_openings: int | None = None
    for_us: int | None = None
    arc: Arc | None = None


class FailDevice(NamedTuple):
    at_us: int
    device: str
    part: FailedPart


class StickPole(NamedTuple):
    at_us: int
    device: str
    pole: int


class LinkOutage(NamedTuple):
    at_us: int
    between: tuple[str, str] | None
    for_us: int | None = None


class SpoilQuality(NamedTuple):
    at_us: int
    device: str
    for_us: int | None = None


class SetFrequency(NamedTuple):
    at_us: int
    hz: float


class SlipSource(NamedTuple):
    at_us: int
    source: str
    slip_hz: float
    for_us: int


class SetSignal(NamedTuple):
    at_us: int
    signal: Signal
    value: bool


class OperateSwitch(NamedTuple):
    at_us: int
    switch: str
    opens: bool


class RepairFault(NamedTuple):
    at_us: int
    place: str


Action = (
    OperateSwitch
    | RepairFault
    | ApplyFault
    | FailDevice
    | StickPole
    | LinkOutage
    | SpoilQuality
    | SetFrequency
    | SetSignal
    | SlipSource
)


class Case(NamedTuple):
    actions: tuple[Action, ...]  # in order of time
    seed: int = defaults.SEED
    source_voltage_pu: float = 1.0

    @property
    def applied_faults(self) -> list[ApplyFault]:
        return [action for action in self.actions if isinstance(action, ApplyFault)]

    @property
    def strikes(self) -> list[ApplyFault]:
        """Its released name, which programs reach through `LatencyResult.population`."""
        return self.applied_faults


def scheme_in_named_case(scheme: Scheme, name: str) -> Scheme:
    """Its relays keep the angles and earth factors that they derive from the normal state."""
    if name == NORMAL_CASE:
        return scheme
    case = find_case(scheme, name)
    devices = with_derived_settings(scheme, EarthingMap(Topology(scheme.network)))
    return scheme_in_case(scheme.model_copy(update={"devices": devices}), case)


def played_scheme(scenario: Scenario) -> Scheme:
    """The scheme as a run uses it: with the scenario's link, and in its operating case."""
    name = scenario.operating_case
    if name != NORMAL_CASE:
        cases = operating_cases_of(scenario.scheme)
        if problems := list(scenario_case_problems(scenario, cases)):
            raise located(scenario, problems)
    return scheme_in_named_case(scenario.scheme_as_played, name)


def case_of(scenario: Scenario) -> Case:
    phasing = Phasing(scenario.scheme.network)
    actions = [_action_of(event, phasing) for event in scenario.events if not event.storm]
    actions += _storms(scenario)
    actions.sort(key=lambda action: action.at_us)
    return Case(tuple(actions), scenario.seed, scenario.source_voltage_pu)


def fault_event(fault: Fault) -> dict[str, dict[str, Any]]:
    """The event of a scenario that applies it: a `fault`, or a `broken_conductor`."""
    place: dict[str, Any] = {"bus": fault.place}
    if fault.position is not None:
        place = {"line": fault.place, "position": float(fault.position)}
    resistance = {"resistance_ohm": float(fault.resistance_ohm)}
    if not isinstance(fault, BrokenWire):
        return {"fault": {**place, "phases": fault.phases, **resistance}}
    side = "load_side" if isinstance(fault, BackFedWire) else "source_side"
    fallen = {"touches_earth": side, **resistance} if fault.resistance_ohm < IN_THE_AIR_OHM else {}
    return {"broken_conductor": {**place, "phase": fault.phases[:2], **fallen}}


def with_differentials_off(scenario: Scenario, devices: Set[str]) -> Scenario:
    """By its `settings`, since a `link_down` would also cut the messages between the two ends."""
    scheme, settings = scenario.scheme, dict(scenario.settings)
    if not (ends := [name for name in remotes_of(scheme) if name in devices]):
        return scenario
    for name in ends:
        own, (key, _) = settings.get(name, {}), differential_of(scheme.devices[name])
        stages = own.get("stages", {})
        settings[name] = own | {"stages": stages | {key: stages.get(key, {}) | {"enabled": False}}}
    blocked = with_differentials_blocked(scheme, devices)
    return scenario.model_copy(update={"scheme": blocked, "settings": settings})


def _storms(scenario: Scenario) -> Iterator[ApplyFault]:
    random = Random(f"{scenario.seed}/storm")
    for event in scenario.events:
        if event.storm:
            network = scenario.scheme.network
            mix = FaultMix(network)
            mix = mix if mix.sites else FaultMix(network, unrated_per_km_year=1)
            if not mix.sites:
                raise input_error(
                    scenario.path or "storm", "the network has no line that can have a fault"
                )
            for _ in range(event.storm.faults):
                site, along, kind = mix.draw(random)
                at_us = us_from_s(event.at_s + random.random() * event.storm.for_s)
                yield ApplyFault(at_us, fault_at(site, along, kind), kind.clears_after_openings)


def _span_us(seconds: float | None) -> int | None:
    return None if seconds is None else us_from_s(seconds)


def _action_of(event: ScenarioEvent, phasing: Phasing) -> Action:
    at_us = us_from_s(event.at_s)
    if fault := event.fault:
        position = fault.position if fault.line else None
        phases = fault.phases
        if not (present := phasing.at(fault.line, fault.bus)).issuperset(poles_in(phases)):
            phases = largest_fault(present)  # loading has refused any type but the default
        applied = Fault(fault.line or fault.bus or "", position, phases, fault.resistance_ohm)
        return ApplyFault(
            at_us, applied, fault.clears_after_openings, _span_us(fault.for_s), fault.arc
        )
    if event.failure:
        if event.failure.pole:
            return StickPole(at_us, event.failure.device, PHASES.index(event.failure.pole))
        return FailDevice(at_us, event.failure.device, event.failure.part)
    if broken := event.broken_conductor:
        kind = BackFedWire if broken.touches_earth == "load_side" else BrokenWire
        ohm = broken.resistance_ohm if broken.touches_earth else IN_THE_AIR_OHM
        return ApplyFault(at_us, kind(broken.line, broken.position, f"{broken.phase}-E", ohm))
    if swing := event.swing:
        return SlipSource(at_us, swing.source, swing.slip_hz, us_from_s(swing.for_s))
    if event.link_down:
        return LinkOutage(at_us, event.link_down.between, _span_us(event.link_down.for_s))
    if event.bad_quality:
        return SpoilQuality(at_us, event.bad_quality.device, _span_us(event.bad_quality.for_s))
    if event.switch:
        return OperateSwitch(at_us, event.switch.name, event.switch.open)
    if event.repair:
        return RepairFault(at_us, event.repair.place)
    if event.signal:
        (signal,) = signals_in(parse_condition(event.signal.name))
        return SetSignal(at_us, signal, event.signal.value)
    assert event.frequency is not None
    return SetFrequency(at_us, event.frequency.hz)
