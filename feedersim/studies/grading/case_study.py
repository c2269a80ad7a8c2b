"""A scheme with its settings in one operating case: what the criteria are judged on."""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence, Set
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, TypeVar

from feedersim.clock import us_from_s
from feedersim.grid.fault import Fault
from feedersim.grid.topology import ALL_POLES, End
from feedersim.model.defaults import FAULT_TYPES
from feedersim.model.fault_types import poles_in
from feedersim.model.scheme import Breaker, Scheme, stages_of
from feedersim.model.setting_limits import SettingKey
from feedersim.model.stages import NegativeSequence
from feedersim.protection.measurement import Measurement
from feedersim.simulation.measuring.instruments import PlantState
from feedersim.simulation.measuring.screening import Screen
from feedersim.studies.execution.workers import Progress
from feedersim.studies.grading.differential_states import judged_cases
from feedersim.studies.grading.engine_runs import EngineRuns
from feedersim.studies.grading.findings import (
    Bound,
    CaseFinding,
    Finding,
    FindingKind,
    Rank,
    Severity,
)
from feedersim.studies.grading.prediction.crossings import crossing_faults
from feedersim.studies.grading.prediction.fault_choice import FaultChoice, after_first_fuse
from feedersim.studies.grading.prediction.fault_groups import FaultGroup, grouped
from feedersim.studies.grading.prediction.samples import (
    CREDIBLE_ARCS,
    FaultSample,
    StageKey,
    sample_from,
)
from feedersim.studies.grading.prediction.sequences import FaultPicture, Margin, Sequences, Spell
from feedersim.studies.grading.prediction.trip_times import TripTimes, operating_us
from feedersim.studies.grading.stage_view import StageView
from feedersim.studies.grading.survey import Survey
from feedersim.wording import amperes

T = TypeVar("T")

# From this multiple of its pickup on, the time of an inverse stage can be relied on.
CLEAR_MULTIPLE = 2


class CaseStudy(StageView):
    def __init__(
        self, survey: Survey, scheme: Scheme, groups: list[FaultGroup] | None = None
    ) -> None:
        """`groups` may come from a scheme that differs from this one in its times alone."""
        super().__init__(survey, scheme)
        self._groups = groups
        self.fault_choice = FaultChoice(survey)
        self._above_fuses: dict[Hashable, Any] = {}
        self._is_large = survey.is_large
        self._edge_times: dict[frozenset[str], TripTimes] = {}
        self._sequences: dict[Hashable, Sequences] = {}

    def sequences(
        self, primaries: frozenset[str], fault: Fault, late: frozenset[str] | None = None
    ) -> Sequences:
        """The primary devices are at the late edge of their scatter, unless others are named."""
        if (primaries, late) not in self._sequences:
            savers, fuses = [], self.survey.fuses
            times = self._times_with_late(
                frozenset(late or primaries) & self.simulator.scatters.keys()
            )
            if primaries and primaries <= fuses:
                nearest = self.survey.zones.primaries(fault, fuses)
                savers = [k for k in times.stages if k[0] in nearest and self.saves_fuses(k)]
            self._sequences[primaries, late] = Sequences(
                self.survey, times, primaries, frozenset(savers), self.coordinated
            )
        return self._sequences[primaries, late]

    def _times_with_late(self, late: Set[str]) -> TripTimes:
        """All other devices are at the early edge of their scatter."""
        if not self.simulator.scatters:
            return self.times
        if (key := frozenset(late)) not in self._edge_times:
            specs = self.early_specs | {name: self.late_specs[name] for name in late}
            self._edge_times[key] = TripTimes(
                self.simulator, specs=list(specs.values()), slowest=True
            )
        return self._edge_times[key]

    @cached_property
    def coordinated(self) -> frozenset[str]:
        """The devices that have sequence coordination."""
        return frozenset(
            name
            for name, device in self.devices.items()
            if isinstance(device, Breaker) and device.reclose
            if device.reclose.sequence_coordination
        )

    @cached_property
    def engine_runs(self) -> EngineRuns:
        return EngineRuns(self.simulator.scheme, self.simulator)

    def sample(
        self, primaries: frozenset[str], fault: Fault, open_ends: frozenset[End] | None = None
    ) -> FaultSample:
        instruments, hz = self.simulator.instruments, self.survey.network.frequency_hz
        state = PlantState(open_ends or instruments.topology.normally_open, (fault,), 1.0, hz)
        return self._sample_from(primaries, fault, instruments.measure(state))

    def _sample_from(
        self, primaries: frozenset[str], fault: Fault, measured: Sequence[Measurement]
    ) -> FaultSample:
        sample = sample_from(self.sequences(primaries, fault).times.screen, fault, measured)
        if not self.simulator.scatters:
            return sample
        # A backup is judged at its late edge, so a group must not straddle that either.
        late = sample_from(self._late_screen, fault, measured)
        return sample._replace(sure=frozenset(late.multiples))

    @cached_property
    def _late_screen(self) -> Screen:
        return Screen(list(self.late_specs.values()))

    def picture(self, primaries: frozenset[str], first: FaultSample) -> FaultPicture:
        fault, last_pole = first.fault, None
        if fault.kind == "L2-L3-E" and primaries <= self.survey.fuses:
            last_pole = self.sample(primaries, after_first_fuse(fault))
        if (island_s := self.survey.island_s(primaries)) is None:
            return FaultPicture(first, last_pole=last_pole)
        island = self.sample(primaries, fault, self.opened_for(primaries, fault))
        return FaultPicture(first, island, us_from_s(island_s), last_pole)

    def opened_for(self, primaries: frozenset[str], fault: Fault) -> frozenset[End]:
        """Healthy poles that stay closed go on joining the machines' fault to the mains."""
        instruments = self.simulator.instruments
        faulted = frozenset(poles_in(fault.phases))
        ends = instruments.open_ends(())
        for name in primaries:
            one_pole = any(stage.single_pole for stage in self.times.devices[name].stages)
            by_pole = name in self.survey.fuses or (one_pole and len(faulted) == 1)
            ends = ends.union(
                instruments.topology.open_poles(
                    instruments.end_of[name], faulted if by_pole else ALL_POLES
                )
            )
        return ends

    @property
    def groups(self) -> list[FaultGroup]:
        if self._groups is None:
            curves = {key for key, stage in self.times.stages.items() if stage.curve}
            samples = self.fault_choice.samples(self._sample_from, curves)
            pictures = ((zone, self.picture(zone, sample)) for zone, sample in samples)
            self._groups = grouped(pictures, self.times.stages, self.survey)
        return self._groups

    @cached_property
    def crossings(self) -> list[FaultGroup]:
        """Further groups, which hold for these times alone."""
        faults = dict.fromkeys(crossing_faults(self.survey, self.fault_choice, self.late_specs))
        zones = ((self.survey.primaries_on_line(fault), fault) for fault in faults)
        pictures = ((zone, self.picture(zone, self.sample(zone, x))) for zone, x in zones)
        return grouped(pictures, self.times.stages, self.survey)

    @cached_property
    def groups_by_zone(self) -> dict[frozenset[str], list[FaultGroup]]:
        found: dict[frozenset[str], list[FaultGroup]] = {}
        for group in self.groups:
            found.setdefault(group.primaries, []).append(group)
        return found

    @cached_property
    def upstream_samples(self) -> list[FaultSample]:
        """Solid faults in the grid above, which last as long as others' protection lets them."""
        network, screen = self.survey.network, Screen(list(self.early_specs.values()))
        buses = {
            *(x.bus for x in network.sources.values()),
            *(x.hv for x in network.transformers.values()),
        }
        faults = (Fault(bus, None, phases) for bus in sorted(buses) for phases in FAULT_TYPES)
        return [
            sample_from(screen, fault, self.simulator.instruments.during(fault))
            for fault in (self.survey.placed(faults) if network.generators else ())
            if not any(self.survey.is_behind(name, fault.place) for name in self.simulator.breakers)
        ]

    @cached_property
    def _time_settings(self) -> dict[str, int]:
        """For each device, a number that changes with any of its times."""
        keys = ("delay_s", "tms", "min_time_s", "saves_fuses")
        numbers = self.survey.time_settings
        return {
            name: numbers.setdefault(
                repr(
                    [
                        getattr(stage, key, None)
                        for stage in stages_of(device).values()
                        for key in keys
                    ]
                    + [stage.accelerate for stage in stages_of(device).values()]
                    + [getattr(device, "reclose", None)]
                ),
                len(numbers),
            )
            for name, device in self.devices.items()
        }

    def kept(self, group: FaultGroup, what: str, work_out: Callable[[], T]) -> T:
        """What is worked out for a group holds until a time of one of its devices changes."""
        times = tuple(map(self._time_settings.__getitem__, group.devices))
        # A large network keeps only the latest, or `grade` would fill the memory.
        key = what if self._is_large else (what, times)
        known = group.known.get(key)
        if known is None or known[0] != times:
            known = group.known[key] = (times, work_out())
        found: T = known[1]
        return found

    @cached_property
    def played(self) -> list[tuple[FaultGroup, list[Spell], list[Margin]]]:
        """Each group with its sequence and its margins, if messages take no time."""

        def play(group: FaultGroup) -> tuple[FaultGroup, list[Spell], list[Margin]]:
            sequences = self.sequences(group.primaries, group.fault)
            spells = sequences.spells(group.picture)
            return group, spells, list(sequences.margins(spells, self.survey.load))

        return [self.kept(group, "played", partial(play, group)) for group in self.groups]

    @staticmethod
    def is_left_on(spells: list[Spell]) -> bool:
        """Whether the sequence comes to a shot in which the primary devices do not trip."""
        return not spells or spells[-1].pause_us < math.inf

    def is_cleared_in_earnest(self, group: FaultGroup, spells: list[Spell]) -> bool:
        """With no earth stages, what a phase stage barely sees of an earth fault is left out."""
        if spells and not self.must_clear(group.fault):
            return all(
                s.sample.multiples.get(s.ended_by, math.inf) >= CLEAR_MULTIPLE for s in spells
            )
        return bool(spells)

    def slowest_spells(self, group: FaultGroup, spells: list[Spell]) -> list[Spell]:
        """The plant must also be safe with the link dead, as far as anything then trips."""
        if not self.simulator.routes:
            return spells
        return self.kept(group, "slowest", partial(self._slowest, group.primaries, group.picture))

    def _slowest(self, primaries: frozenset[str], picture: FaultPicture) -> list[Spell]:
        sequences = self.sequences(primaries, picture.first.fault)
        return sequences.spells(picture, "dead") or sequences.spells(picture, "usual")

    def needs_dead_link(self, group: FaultGroup, backup: bool = False) -> bool:
        """Whether it takes a dead link to give `slowest_spells`, or `backup_spells`."""
        if not self.simulator.routes:
            return False
        if not backup:
            usual = self.sequences(group.primaries, group.fault).spells(group.picture, "usual")
            slowest = self.slowest_spells(group, usual)
            return [x.lasts_us for x in usual] != [x.lasts_us for x in slowest]
        # A failed device sends no start, so any stage that listens for one may act otherwise.
        backups, sample = self.above(min(group.primaries)), group.picture.first
        listens = any(
            name in backups and stage in self.times.devices[name].gates
            for name, stage in sample.multiples
        )
        sequences = self.sequences(backups, group.fault)
        return listens and bool(sequences.spells(FaultPicture(sample), "dead"))

    def failing_before(self, group: FaultGroup, backup: str) -> list[str]:
        """The devices that must fail for this one to act, from the fault outwards."""
        levels, seen = [group.primaries], set(group.primaries)
        while levels[-1] and backup not in levels[-1]:
            levels.append(frozenset(x for name in levels[-1] for x in self.above(name)) - seen)
            seen |= levels[-1]
        way = [backup]
        for level in reversed(levels[:-1]):
            way = [name for name in sorted(level) if not self.above(name).isdisjoint(way)] + way
        return way[:-1]

    def backup_spells(self, group: FaultGroup) -> list[Spell]:
        """With its one primary device failed. In a mesh, currents change too much to say."""
        if len(group.primaries) > 1 or not (backups := self.above(min(group.primaries))):
            return []
        if self.simulator.scatters and group.backup_picture is None:
            group.backup_picture = FaultPicture(self.sample(backups, group.fault))
        picture = group.backup_picture or FaultPicture(group.picture.first)
        return self._as_above(group, picture, "backup", partial(self._slowest, backups, picture))

    def _as_above(
        self, group: FaultGroup, picture: FaultPicture, what: str, work_out: Callable[[], T]
    ) -> T:
        """Once a fuse has failed, the faults behind all like it look alike to definite times."""
        if (look := group.looks_above.get(what, ())) == ():
            look = group.looks_above[what] = self._look_above(group, picture.first)
        if look is None:
            return self.kept(group, what, work_out)
        if (what, look) not in self._above_fuses:
            self._above_fuses[what, look] = work_out()
        found: T = self._above_fuses[what, look]
        return found

    def _look_above(self, group: FaultGroup, sample: FaultSample) -> Hashable:
        fuse = min(group.primaries)
        others = tuple(key for key in sample.multiples if key[0] != fuse)
        if not (self._is_large and group.primaries == {fuse} <= self.survey.fuses):
            return None
        if sample.counting or any(self.times.stages[key].curve for key in others):
            return None
        return self.above(fuse), sample.fault.phases, others

    def later_margins(self, group: FaultGroup) -> list[Margin]:
        """Of devices above that are past their first shot, since they have only just reclosed."""

        def work_out() -> list[Margin]:
            sequences, margins = self.sequences(group.primaries, group.fault), []
            for name in later:
                for shot in range(2, self.last_shot(name) + 1):
                    picture = FaultPicture(group.picture.first._replace(shots={name: shot}))
                    found = sequences.margins(sequences.spells(picture), self.survey.load)
                    margins += [margin for margin in found if margin.upper[0] == name]
            return margins

        others = (name for name in group.devices if name not in group.primaries)
        later = [name for name in others if self.times.devices[name].has_shots]
        # It takes two faults within the reclaim time, so only solid ones are worth the work.
        is_worked_out = later and not group.fault.resistance_ohm
        return self.kept(group, "later", work_out) if is_worked_out else []

    def backup_margins(self, group: FaultGroup) -> list[Margin]:
        """Of each backup against the next one out."""

        def work_out() -> list[Margin]:
            margins, seen = [], set(group.primaries)
            level = {name for primary in group.primaries for name in self.above(primary)} - seen
            while level:
                seen |= level
                for lower in sorted(level - self.survey.fuses):
                    uppers = self.above(lower) - seen - self.survey.fuses
                    if lower in group.devices and not uppers.isdisjoint(group.devices):
                        sequences = self.sequences(frozenset([lower]), group.fault)
                        first = group.picture.first
                        if self.simulator.scatters:  # there the lower one is at its early edge
                            first = self.sample(frozenset([lower]), group.fault)
                        spells = sequences.spells(FaultPicture(first))
                        found = sequences.margins(spells, self.survey.load)
                        margins += [margin for margin in found if margin.upper[0] in uppers]
                level = {name for lower in level for name in self.above(lower)} - seen
            return margins

        if group.fault.resistance_ohm > group.arc_ohm:
            return []
        return self._as_above(group, group.picture, "backups", work_out)

    def is_credible(self, group: FaultGroup) -> bool:
        """Whether the scheme must be right for these faults."""
        fault = group.fault
        if group.is_rough:
            return False
        if not self.has_distance_stages:
            return fault.kind == "L1-E" or fault.resistance_ohm <= CREDIBLE_ARCS * group.arc_ohm
        # Infeed magnifies any resistance, and some zone then always misjudges it.
        has_infeed = len(self.survey.network.sources) > 1 or len(group.primaries) > 1
        return fault.resistance_ohm <= (0 if has_infeed else group.arc_ohm)

    def case_finding(
        self,
        group: FaultGroup,
        subject: Hashable,
        size: float,
        finding: Finding,
        cause: Hashable = None,
    ) -> CaseFinding:
        """What distance zones make of resistive faults is one finding for each relay."""
        if not self.has_distance_stages or self.is_credible(group) or finding.severity == "ok":
            return CaseFinding(subject, size, finding, cause)
        relay, ohm = finding.devices[-1], float(f"{group.fault.resistance_ohm:.3g}")
        finding = replace(
            finding,
            kind="resistive_faults",
            message=f"{relay} may misjudge faults through {ohm:g} Ω or more. {finding.message}",
            resistance_ohm=ohm,
            advice=(
                "Match the resistive reaches of neighbouring relays, or add a comparison scheme."
            ),
        )
        return CaseFinding(("resistive_faults", relay), ohm, finding, "resistive_faults")

    def current_a(self, sample: FaultSample, key: StageKey) -> float:
        """At a stage that is not primary, and so is at its early edge."""
        return sample.multiples.get(key, 0) * (self.early_stage(key).pickup_a or 0)

    def at_current(self, sample: FaultSample, key: StageKey) -> str:
        current_a = self.current_a(sample, key)
        of_what = "an I2 of " * (key in self.stages_like(NegativeSequence))
        return f", at {of_what}{amperes(current_a)}" if current_a else ""

    def time_for(self, margin: Margin, spare_us: float) -> tuple[SettingKey, float]:
        """The setting of the upper stage that would leave this much to spare."""
        multiple = margin.spell.sample.multiples.get(margin.upper, 2)
        own_us = operating_us(self.early_stage(margin.upper), multiple)
        return self.time_setting(margin.upper, multiple, own_us + spare_us - margin.margin_us)

    def waits_for(
        self, kind: FindingKind, margin: Margin, because: str, rank: Rank, remedy: str = ""
    ) -> Iterator[Bound]:
        key, value = self.time_for(margin, self.required_us)
        if value > 0:
            severity: Severity = "violation" if rank <= Rank.SELECTIVE_BACKWARDS else "warning"
            why = (because, self.name, severity, rank)
            yield Bound(
                kind,
                margin.upper[0],
                margin.upper[1],
                key,
                "least",
                value,
                *why,
                remedy,
                margin.lower,
            )


def case_studies(scheme: Scheme, progress: Progress | None = None) -> list[CaseStudy]:
    """One for each operating case, the normal one first."""
    cases, studies = judged_cases(scheme), []
    for done, (name, case) in enumerate(cases.items(), start=1):
        studies.append(CaseStudy(Survey(scheme, name, *case), scheme))
        if studies[-1].survey.probes and progress:
            progress("Fault currents", done, len(cases))
    return studies


def retimed(studies: list[CaseStudy], scheme: Scheme) -> list[CaseStudy]:
    """For a scheme that has the same pickups."""
    return [CaseStudy(study.survey, scheme, study.groups) for study in studies]
