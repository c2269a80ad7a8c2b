"""A permissive scheme, in which a late message costs time and no more.

A lower device permits when it sees the voltage fall, or U0 rise, with no fault current of its own.
The upper one trips sooner only on the permission of all that are next below it. A permission says
nothing of which fault it was for, so a stage takes it only if it started with the first disturbance
for a while. docs/schemes.md gives the reason for each guard.
"""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from feedersim.comms.link import LinkModel
from feedersim.grid.fault import Fault
from feedersim.model.conditions import Signal
from feedersim.model.distance import Distance
from feedersim.model.scheme import Breaker, stages_of
from feedersim.model.setting_limits import SETTING_KEYS
from feedersim.model.stage_base import Acceleration
from feedersim.model.stages import BreakerFailure, CurrentStage, Logic, Stage, Voltage
from feedersim.studies.grading.case_study import CaseStudy
from feedersim.studies.grading.prediction.samples import FaultSample, StageKey
from feedersim.studies.grading.prediction.sequences import Spell

PERMIT_STAGES = ("permit_dip", "permit_u0", "permit_veto", "permit")
GUARD_STAGES = ("guard_dip", "guard_u0", "guard_heard", "guard_event", "guard_vt")
GUARD_PREFIX = "guard_of_"  # and the name of the stage that it guards

_GUARD_DELAY_S = 0.01  # for the upper device's current stage to follow its voltage stages
_EVENT_HOLD_S = 0.1  # so that the guard notices the end of the device's own fault
_LEAST_QUIET_S = 10
_RARE_DELAY_SHARE = 1 - 1e-9
# In percent. The upper device must notice every disturbance that makes a lower one permit.
_GUARD_DIP, _GUARD_U0, _PERMIT_U0, _ALIVE = 85, 10, 20, 30
_BELOW_HEALTHY, _BETWEEN_DEVICES = 0.93, 5

Added = dict[StageKey, Stage]


class Unvetoed(NamedTuple):
    """The longest that a stage is started for a fault which is not its own, but is permitted."""

    for_us: float
    fault: Fault | None = None
    cleared_by: frozenset[str] = frozenset()  # empty if no device of the scheme does


class _Foreign(NamedTuple):
    """A fault that starts a stage, but is not for its device to clear."""

    study: CaseStudy
    samples: list[FaultSample]  # how it looks at first, and then later
    for_us: float
    cleared_by: frozenset[str]


def _any_of(signals: Iterable[Signal]) -> str:
    return " or ".join(map(str, signals))


def _logic(when: str, **times_s: float) -> Logic:
    return Logic.model_validate({"function": "logic", "when": when, "signal_only": True, **times_s})


def _voltage(function: str, percent: float) -> Voltage:
    settings = {"function": function, "pickup_percent": percent, "delay_s": 0, "signal_only": True}
    return Voltage.model_validate(settings)


def _senses_faults(stage: Stage) -> bool:
    is_protective = isinstance(stage, CurrentStage | Distance) and stage.trips_switch
    return is_protective and not isinstance(stage, BreakerFailure)


class PermissiveDesign:
    """For one upper device."""

    def __init__(self, name: str, keys: list[StageKey], studies: list[CaseStudy]) -> None:
        self._name, self._studies, self._normal = name, studies, studies[0]
        foreign = (each for key in keys for each in _foreign(key, studies))
        started = {key for each in foreign for key in each.samples[0].multiples}
        # Every stage needs the same permissions, or one could use what another has waited for.
        self.lower = [
            lower
            for lower in self._normal.below[name]
            if isinstance(device := self._normal.devices[lower], Breaker)
            and self._has_three_phases(name)
            and self._has_three_phases(lower)
            and device.locked != SETTING_KEYS
            and any(key[0] == lower for key in started)
        ]
        self._vetoes = {key for lower in self.lower for key in veto_stages(lower, self._normal)}

    def _has_three_phases(self, name: str) -> bool:
        """With fewer it has no U0, and no dip for a fault in another phase."""
        instruments = self._normal.simulator.instruments
        return len(instruments.topology.poles_at(instruments.end_of[name])) == 3

    def unvetoed(self, key: StageKey, studies: list[CaseStudy]) -> Unvetoed:
        """Such as a fault behind a fuse. Studies without `voltage_stages` take it as permitted."""
        longest = Unvetoed(0)
        for study, samples, for_us, cleared_by in _foreign(key, studies):
            is_longer = for_us > longest.for_us and self._is_noticed(study, samples)
            if is_longer and not self._is_vetoed(study, samples[0]):
                longest = Unvetoed(for_us, samples[0].fault, cleared_by)
        return longest

    def _is_noticed(self, study: CaseStudy, samples: list[FaultSample]) -> bool:
        """By the voltage stages of every lower device, at some time."""
        started = {key for sample in samples for key in sample.multiples}
        watching = [{(lower, key) for key in PERMIT_STAGES[:2]} for lower in self.lower]
        return all(keys & started or not keys <= study.times.stages.keys() for keys in watching)

    def voltage_stages(self) -> Added:
        """Those of the lower devices."""
        dip, quiet_s = self._guard_dip(), self._quiet_s()
        return {
            (lower, key): stage
            for lower in self.lower
            for key, stage in zip(
                PERMIT_STAGES[:2], self._permits(lower, dip, quiet_s), strict=False
            )
        }

    def _is_vetoed(self, study: CaseStudy, sample: FaultSample) -> bool:
        started = self._vetoes & sample.multiples.keys()
        if started and study.simulator.scatters:
            measured = study.survey.measured(sample.fault)
            return any(study.late_stage(key).element(measured[key[0]]) > 1 for key in started)
        return bool(started)

    def usual_wait_s(self) -> float:
        """From the start of the upper stage until it has every permission."""
        scheme, own = self._normal.simulator.scheme, self._normal.devices[self._name].timing
        return max(
            self._permit_delay_s(lower)
            + (self._normal.devices[lower].timing.pickup_ms - own.pickup_ms) / 1000
            + LinkModel(scheme.link_between(lower, self._name)).delay.typical_us / 1e6
            for lower in self.lower
        )

    def acceleration(self, key: StageKey, delay_s: float) -> Acceleration:
        permits = [str(Signal(lower, "permit", "trip")) for lower in self.lower]
        names = (GUARD_PREFIX + key[1], "guard_dip", "guard_vt")
        guard, *voltages = (Signal(self._name, name, "start") for name in names)
        # Any voltage starts one of these two. With a lost VT neither does, and the guard is blind.
        when = " and ".join([*permits, f"not {guard}", f"({_any_of(voltages)})"])
        return Acceleration(when=when, delay_s=delay_s)

    def stages(self, accelerated: list[StageKey]) -> Added:
        """Those that the upper device and the lower ones need."""
        name, dip, quiet_s = self._name, self._guard_dip(), self._quiet_s()
        own = [key for key, x in stages_of(self._normal.devices[name]).items() if _senses_faults(x)]
        events = [Signal(name, key, "start") for key in (*GUARD_STAGES[:3], *own)]
        guards: tuple[Stage, ...] = (
            _voltage("undervoltage", dip),
            _voltage("residual_overvoltage", _GUARD_U0),
            # On its own, since a signal that turns unknown would end the others' hold times.
            _logic(_any_of(Signal(lower, "permit", "trip") for lower in self.lower)),
            _logic(
                _any_of([*events, Signal(name, "", "open")]),
                delay_s=_GUARD_DELAY_S,
                hold_s=_EVENT_HOLD_S,
            ),
            _voltage("overvoltage", min(_ALIVE, dip / 2)),
        )
        added: Added = {(name, k): stage for k, stage in zip(GUARD_STAGES, guards, strict=True)}
        for key in accelerated:
            when = f"{Signal(name, 'guard_event', 'trip')} and not {Signal(*key, 'start')}"
            added[name, GUARD_PREFIX + key[1]] = _logic(when, hold_s=quiet_s)
        for lower in self.lower:
            permits = zip(PERMIT_STAGES, self._permits(lower, dip, quiet_s), strict=True)
            added |= {(lower, key): stage for key, stage in permits}
        return added

    def _permits(self, lower: str, guard_dip: float, quiet_s: float) -> Iterator[Stage]:
        upper_error, error = (self._pickup_error(name) for name in (self._name, lower))
        # The lower device's voltage is less than the upper one's by the drop along the line.
        drop = max(_volts(x, self._name) - _volts(x, lower) for x in self._supplied(lower))
        dip = (guard_dip * (1 - upper_error) - max(drop, 0) - _BETWEEN_DEVICES) / (1 + error)
        u0 = (_GUARD_U0 * (1 + upper_error) + _BETWEEN_DEVICES) / (1 - error)
        yield _voltage("undervoltage", max(math.floor(dip), 1))
        yield _voltage("residual_overvoltage", max(math.ceil(u0), _PERMIT_U0))
        vetoes = sorted(key for key in self._vetoes if key[0] == lower)
        yield _logic(_any_of(Signal(*key, "start") for key in vetoes), hold_s=quiet_s)
        seen, veto = (
            _any_of(Signal(lower, key, "start") for key in keys)
            for keys in (PERMIT_STAGES[:2], PERMIT_STAGES[2:3])
        )
        yield _logic(f"({seen}) and not {veto}", delay_s=self._permit_delay_s(lower))

    def _permit_delay_s(self, lower: str) -> float:
        study = self._normal

        def time_s(name: str, key: str, edge: int) -> float:
            error = edge * study.scatter(name).timing_percent / 100
            return float(getattr(study.devices[name].timing, key)) * (1 + error) / 1000

        upper_error, error = (study.scatter(x).delay_percent / 100 for x in (self._name, lower))
        least_s = max(
            # A real current stage near its pickup may take twice its usual time to start.
            time_s(lower, "pickup_ms", 1),
            # A dip that is too short for the upper device to notice must bring no permission.
            time_s(self._name, "pickup_ms", 1)
            - time_s(lower, "pickup_ms", -1)
            + time_s(lower, "reset_ms", 1),
            1.5 * _GUARD_DELAY_S * (1 + upper_error),
        )
        return math.ceil(round(100 * least_s / (1 - error), 6)) / 100

    def _pickup_error(self, name: str) -> float:
        return self._normal.scatter(name).pickup_percent / 100

    def _supplied(self, name: str) -> list[CaseStudy]:
        """The cases in which both devices have voltage; or else the normal one."""
        alive = [x for x in self._studies if min(_volts(x, name), _volts(x, self._name)) > 50]
        return alive or [self._normal]

    def _guard_dip(self) -> int:
        healthy = min(_volts(study, self._name) for study in self._supplied(self._name))
        highest = _BELOW_HEALTHY * healthy / (1 + self._pickup_error(self._name))
        return max(min(math.floor(highest), _GUARD_DIP), 1)

    def _quiet_s(self) -> int:
        """A permission may be that late, and then stand for a time to live."""
        scheme = self._normal.simulator.scheme
        links = (LinkModel(scheme.link_between(lower, self._name)) for lower in self.lower)
        latest_us = max(
            path.delay.quantile_us(_RARE_DELAY_SHARE) + path.wake_us
            for link in links
            for path in link.paths
        )
        quiet_s = scheme.goose.ttl_factor * scheme.goose.max_ms / 1000 + latest_us / 1e6
        return min(max(math.ceil(quiet_s), _LEAST_QUIET_S), 3600)


def _foreign(key: StageKey, studies: list[CaseStudy]) -> Iterator[_Foreign]:
    for study in (each for each in studies if key in each.times.stages):
        for sample in (each for each in study.upstream_samples if key in each.multiples):
            yield _Foreign(study, [sample], math.inf, frozenset())
        for group, spells, _ in study.played:
            samples = [spell.sample for spell in spells] or [group.picture.first]
            if key[0] in group.primaries or not any(key in each.multiples for each in samples):
                continue
            if spells:
                yield _Foreign(study, samples, _started_us(key, spells), group.primaries)
            else:  # its own device is blind to it, and may not stay so if the fault evolves
                yield _Foreign(study, samples, math.inf, frozenset())


def veto_stages(name: str, study: CaseStudy) -> list[StageKey]:
    """One that looks backwards would also start on a generator's infeed to a fault above."""
    stages = stages_of(study.devices[name]).items()
    ahead = [k for k, x in stages if getattr(x, "direction", "") != "reverse" and _senses_faults(x)]
    return [(name, key) for key in ahead]


def _volts(study: CaseStudy, name: str) -> float:
    """With no fault, in percent."""
    return 100 * min(map(abs, study.survey.load[name].voltages_pu))


def _started_us(key: StageKey, spells: list[Spell]) -> float:
    longest_us = so_far_us = 0.0
    for spell in spells:
        so_far_us = so_far_us + spell.lasts_us if key in spell.sample.multiples else 0
        longest_us = max(longest_us, so_far_us)
        so_far_us *= not spell.pause_us
    return longest_us
