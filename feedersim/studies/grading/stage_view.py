"""The stages of a scheme in one operating case: their roles, and who backs up whom."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, TypeVar

from feedersim.grid.fault import Fault
from feedersim.model import fuse_library
from feedersim.model.distance import Distance
from feedersim.model.operating_case import NORMAL_CASE
from feedersim.model.scheme import Breaker, Scatter, Scheme, settings_of, stages_of
from feedersim.model.setting_limits import SettingKey
from feedersim.model.stages import LineDifferential, NeutralAdmittance, Stage
from feedersim.protection.measurement import Measurement
from feedersim.protection.stage import StageSpec
from feedersim.simulation.setting_groups import with_groups_at_rest
from feedersim.simulation.simulator import Simulator
from feedersim.simulation.specs import DeviceSpec
from feedersim.studies.grading.differential_states import (
    sees_beyond_its_line,
    without_idle_fall_backs,
)
from feedersim.studies.grading.findings import Bound, FindingKind, Rank, Severity
from feedersim.studies.grading.prediction.samples import StageKey
from feedersim.studies.grading.prediction.tolerances import edge_specs
from feedersim.studies.grading.prediction.trip_times import TripTimes
from feedersim.studies.grading.settings import GradedStage, is_earth_stage
from feedersim.studies.grading.survey import Probe, Survey

S = TypeVar("S")

_HUGE_TMS = 1e6  # lifts a curve above its minimum time


class StageView:
    def __init__(self, survey: Survey, scheme: Scheme) -> None:
        self.survey, self.name, self.criteria = survey, survey.name, scheme.criteria
        self.is_normal = self.name == NORMAL_CASE
        in_case = without_idle_fall_backs(with_groups_at_rest(survey.in_case(scheme)))
        self.simulator = Simulator(in_case, like=survey.simulator)
        self.devices = self.simulator.devices
        self.times = TripTimes(self.simulator, slowest=True)
        self.required_us = 1000 * (self.criteria.margin_ms or 0)
        self._above: dict[str, frozenset[str]] = {}

    def states(self, criterion: str) -> bool:
        """Whether the scheme gives this figure itself, so that it is no guess."""
        return criterion in self.criteria.model_fields_set

    def settings(self, key: StageKey) -> Stage:
        return settings_of(self.devices[key[0]], key[1])

    def scatter(self, device: str) -> Scatter:
        return self.simulator.scatters.get(device) or Scatter()

    def early_share(self, device: str) -> float:
        """Of a set delay, what is left at the early edge of the scatter."""
        return 1 - self.scatter(device).delay_percent / 100

    @cached_property
    def early_specs(self) -> dict[str, DeviceSpec]:
        return {spec.name: spec for spec in edge_specs(self.simulator, late=False)}

    @cached_property
    def late_specs(self) -> dict[str, DeviceSpec]:
        return {spec.name: spec for spec in edge_specs(self.simulator, late=True)}

    @cached_property
    def _early_stages(self) -> dict[StageKey, StageSpec]:
        return {(k, stage.name): stage for k, x in self.early_specs.items() for stage in x.stages}

    def early_stage(self, key: StageKey) -> StageSpec:
        return self._early_stages[key]

    def late_stage(self, key: StageKey) -> StageSpec:
        return next(stage for stage in self.late_specs[key[0]].stages if stage.name == key[1])

    @cached_property
    def current_stages(self) -> dict[StageKey, GradedStage]:
        """Those that trip a breaker on a current."""
        return {
            (name, key): stage
            for name, device in self.devices.items()
            if isinstance(device, Breaker)
            for key, stage in device.stages.items()
            if isinstance(stage, GradedStage) and stage.trips_switch
        }

    @cached_property
    def _by_type(self) -> dict[type, dict[StageKey, Any]]:
        found: dict[type, dict[StageKey, Any]] = {}
        for name, device in self.devices.items():
            for key, stage in device.stages.items() if isinstance(device, Breaker) else ():
                if stage.enabled:
                    found.setdefault(type(stage), {})[name, key] = stage
        return found

    def stages_like(self, model: type[S]) -> dict[StageKey, S]:
        """The breakers' stages of one function that are in service."""
        return self._by_type.get(model, {})

    def distance_stages(self, device: str) -> dict[str, Distance]:
        stages = stages_of(self.devices[device]).items()
        return {k: stage for k, stage in stages if isinstance(stage, Distance) and stage.enabled}

    @cached_property
    def has_distance_stages(self) -> bool:
        return any(map(self.distance_stages, self.devices))

    @cached_property
    def has_earth_stages(self) -> bool:
        stages = [stage for device in self.devices.values() for stage in stages_of(device).values()]
        return self.has_distance_stages or any(s.enabled and is_earth_stage(s) for s in stages)

    def seen_a(self, key: StageKey, measured: Mapping[str, Measurement]) -> float:
        """The current that a stage compares with its pickup; 0 if it looks the other way."""
        stage = self.times.stages[key]
        return stage.element(measured[key[0]]) * (stage.pickup_a or 0)

    def probes_for(self, key: StageKey, zone_of: str) -> list[Probe]:
        """The solid faults in a device's zone that are of the stage's kind."""
        probes, is_for = self.survey.zone_probes.get(zone_of, ()), self._kind_test(key)
        return [p for p in probes if not p.fault.resistance_ohm and is_for(p.fault)]

    def is_for(self, key: StageKey, fault: Fault) -> bool:
        return self._kind_test(key)(fault)

    def _kind_test(self, key: StageKey) -> Callable[[Fault], bool]:
        """A device without earth stages protects a single-phase line with its phase stages."""
        if is_earth_stage(self.settings(key)):
            return lambda fault: fault.kind == "L1-E"
        if key[0] in self._with_earth_stages:
            return lambda fault: fault.kind != "L1-E"
        return lambda fault: fault.kind != "L1-E" or self.survey.is_single_phase(fault)

    def must_clear(self, fault: Fault) -> bool:
        """A scheme without earth stages leaves earth faults out, unless a line has no others."""
        return fault.kind != "L1-E" or self.has_earth_stages or self.survey.is_single_phase(fault)

    @cached_property
    def _with_earth_stages(self) -> frozenset[str]:
        stages = (*self.current_stages.items(), *self.stages_like(NeutralAdmittance).items())
        return frozenset(
            k[0] for k, stage in stages if stage.trips_switch and is_earth_stage(stage)
        )

    @cached_property
    def facing(self) -> dict[StageKey, GradedStage]:
        """The current stages that look into their own zone, and wait for no release."""
        return {
            key: stage
            for key, stage in self.current_stages.items()
            if not (stage.release or stage.only_without_vt)
            and any(self.seen_a(key, probe.measured) for probe in self._nearest(key))
        }

    def _nearest(self, key: StageKey) -> list[Probe]:
        """In an unbalanced fault, the load of a healthy phase may flow either way."""
        return [p for p in self.probes_for(key, key[0]) if p.fault.kind != "L2-L3" or p.is_largest]

    @cached_property
    def high_sets(self) -> frozenset[StageKey]:
        """Of the facing stages, those that have a more sensitive one beside them in every shot."""
        found = []
        for key, stage in self.facing.items():
            lower = [
                other
                for (name, _), other in self.facing.items()
                if name == key[0] and other.function == stage.function
                if other.pickup_a < stage.pickup_a
            ]
            shots = stage.shots or range(1, self.last_shot(key[0]) + 1)
            if all(any(not s.shots or shot in s.shots for s in lower) for shot in shots):
                found.append(key)
        return frozenset(found)

    def largest_beyond(self, key: StageKey, lower: str) -> tuple[float, Probe | None]:
        """The largest current that a stage sees for a fault behind a device below."""
        seen = [(self.seen_a(key, p.measured), p) for p in self.survey.zone_probes[lower]]
        return max(seen, key=lambda pair: pair[0], default=(0, None))

    def stops_short(self, key: StageKey) -> bool:
        """Whether it is graded by current: at nominal voltage it stops before the next devices."""
        beyond_a = [self.largest_beyond(key, lower)[0] for lower in self.below[key[0]]]
        pickup_a = self.current_stages[key].pickup_a * max(self.survey.voltage_pu, 1)
        return bool(beyond_a) and max(beyond_a) < pickup_a

    def last_shot(self, device: str) -> int:
        reclosing = self.times.devices[device].reclosing if device in self.devices else None
        return 1 + len(reclosing.dead_times_us if reclosing else ())

    def is_fast_shot(self, key: StageKey) -> bool:
        """Whether it gives way to other stages in the last shot."""
        shots = self.settings(key).shots
        return bool(shots and self.last_shot(key[0]) not in shots)

    def is_covered(self, key: StageKey) -> bool:
        """Whether it is a fast shot beside a like stage that is in every shot."""
        function = self.current_stages[key].function
        return self.is_fast_shot(key) and any(
            name == key[0] and stage.function == function and not stage.shots
            for (name, _), stage in self.facing.items()
        )

    def saves_fuses(self, key: StageKey) -> bool:
        return self.settings(key).saves_fuses or self.is_fast_shot(key)

    def fuse_type_hint(self, fuse: str, larger: bool) -> str:
        name = getattr(self.devices[fuse], "type", None)
        other = fuse_library.neighbours(name)[larger] if name else None
        return f" (the next is {other})" if other else ""

    def other_fuse(self, fuse: str, larger: bool) -> str:
        size = "larger" if larger else "smaller"
        return f"Fit a {size} fuse at {fuse}{self.fuse_type_hint(fuse, larger)}."

    def above(self, device: str) -> frozenset[str]:
        """The breakers and fuses that are next towards the sources from this one, and face it."""
        if device not in self._above:
            line = getattr(self.devices[device], "line", "")
            probes = [p for p in self.survey.zone_probes[device] if p.is_largest]
            probes.sort(key=lambda probe: (probe.fault.place != line, probe.fault.position))
            self._above[device] = self._backups(device, probes[0]) if probes else frozenset()
        return self._above[device]

    def _backups(self, device: str, probe: Probe) -> frozenset[str]:
        fault = probe.fault._replace(position=0.5)
        measured = self.survey.measured(fault) if len(probe.primaries) > 1 else probe.measured
        passed = frozenset([device])
        while True:
            found = self.survey.zones.primaries(fault, passed) - self.survey.lines[fault.place]
            averted = {name for name in found if self._looks_away(name, measured[name])}
            averted |= {name for name in found if self._leaves_to_far_end(name, fault, passed)}
            if not averted:
                return found
            passed |= averted

    def _leaves_to_far_end(self, device: str, fault: Fault, passed: frozenset[str]) -> bool:
        """An end that has only a differential backs nothing up, but the line's other end may."""
        own = self.devices[device]
        remotes = [x.remote for x in stages_of(own).values() if isinstance(x, LineDifferential)]
        if not remotes or sees_beyond_its_line(own) or remotes[0] in passed:
            return False
        return remotes[0] in self.survey.zones.primaries(fault, passed | {device})

    def _looks_away(self, device: str, measured: Measurement) -> bool:
        def shows_direction(stage: Stage) -> bool:
            if stage.function == "distance":
                return stage.direction == "forward"
            return stage.function == "overcurrent" and not stage.only_without_vt

        stages = self.times.devices[device].stages
        phase = [s for s in stages if shows_direction(self.settings((device, s.name)))]
        return bool(phase) and not any(stage.element(measured) for stage in phase)

    @cached_property
    def below(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {name: [] for name in self.simulator.breakers}
        for name in found:
            for upper in sorted(self.above(name)):
                found[upper].append(name)
        return found

    # Each of these bounds holds at the unfavourable edge of the device's scatter.

    def pickup_above(
        self,
        kind: FindingKind,
        key: StageKey,
        current_a: float,
        because: str,
        rank: Rank,
        severity: Severity = "violation",
        remedy: str = "",
        fault: Fault | None = None,
    ) -> Bound:
        least_a = current_a / (1 - self.scatter(key[0]).pickup_percent / 100)
        why = (because, self.name, severity, rank, remedy)
        return Bound(kind, key[0], key[1], "pickup_a", "least", least_a, *why, fault=fault)

    def pickup_below(
        self,
        kind: FindingKind,
        key: StageKey,
        current_a: float,
        because: str,
        rank: Rank,
        severity: Severity = "violation",
        remedy: str = "",
        fault: Fault | None = None,
    ) -> Bound:
        most_a = current_a / (1 + self.scatter(key[0]).pickup_percent / 100)
        why = (because, self.name, severity, rank, remedy)
        return Bound(kind, key[0], key[1], "pickup_a", "most", most_a, *why, fault=fault)

    def time_setting(
        self, key: StageKey, multiple: float, own_us: float, late: bool = False
    ) -> tuple[SettingKey, float]:
        """The delay or multiplier at which a stage takes this long from its start to its trip."""
        own_s = own_us / 1e6 / (1 + self.scatter(key[0]).delay_percent / (100 if late else -100))
        if not (curve := self.times.stages[key].curve):
            return "delay_s", own_s
        if not late and own_s <= getattr(self.settings(key), "min_time_s", 0) + 1e-9:
            return "tms", 0
        return "tms", own_s * _HUGE_TMS / curve.trip_s(multiple, _HUGE_TMS)

    def time_above(
        self,
        kind: FindingKind,
        key: StageKey,
        multiple: float,
        own_us: float,
        because: str,
        rank: Rank,
        severity: Severity = "violation",
        remedy: str = "",
        fault: Fault | None = None,
    ) -> list[Bound]:
        """On each of the stage's paths to a trip."""
        limits = [self.time_setting(key, multiple, own_us)]
        if self.settings(key).accelerate:
            factor = self.early_share(key[0])
            limits.append(("accelerate", own_us / 1e6 / factor))
        why = (because, self.name, severity, rank, remedy)
        return [
            Bound(kind, key[0], key[1], name, "least", s, *why, fault=fault) for name, s in limits
        ]

    def time_below(
        self,
        kind: FindingKind,
        key: StageKey,
        multiple: float,
        own_us: float,
        because: str,
        rank: Rank,
        severity: Severity = "violation",
        remedy: str = "",
        fault: Fault | None = None,
    ) -> Bound:
        name, most = self.time_setting(key, multiple, own_us, late=True)
        because += ", for which even no delay is too slow" * (most < 0)
        why = (because, self.name, severity, rank, remedy)
        return Bound(kind, key[0], key[1], name, "most", most, *why, fault=fault)
