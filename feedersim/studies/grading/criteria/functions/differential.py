"""`differential`: it trips for the faults on its line, and for nothing else."""

import math
from collections.abc import Iterator

from feedersim.clock import us_from_ms
from feedersim.grid.fault import Fault
from feedersim.model.defaults import FAULT_TYPES
from feedersim.model.stages import LineDifferential
from feedersim.protection.measurement import DROP_OFF_RATIO, Measurement
from feedersim.studies.grading.case_study import CaseStudy
from feedersim.studies.grading.differential_states import pairs_with_fall_back
from feedersim.studies.grading.findings import (
    Bound,
    CaseFinding,
    Rank,
    Severity,
    rounded_fault_text,
    stage_finding,
    stage_text,
)
from feedersim.studies.grading.prediction.samples import StageKey
from feedersim.studies.grading.prediction.watching import differential_multiple, watching_settings
from feedersim.wording import amperes, duration

_HALVINGS = 16
_LEAST_CURRENT_A = 0.01

_Ends = tuple[Measurement, Measurement]


class _End:
    def __init__(
        self, study: CaseStudy, key: StageKey, own: LineDifferential, other: LineDifferential
    ) -> None:
        self.study, self.key, self.own, self.other = study, key, own, other
        self.line: str = getattr(study.devices[key[0]], "line", "")
        self.early: LineDifferential = watching_settings(study.early_stage(key))

    def during(self, fault: Fault) -> _Ends:
        measured = self.study.survey.measured(fault)
        return measured[self.key[0]], measured[self.own.remote]

    def difference_a(self, ends: _Ends) -> float:
        unrestrained = self.own.model_copy(update={"pickup_a": 1, "slope_percent": 0})
        return differential_multiple(unrestrained, self.other, ends)

    def inside(self) -> list[Fault]:
        """Solid faults and arcs. With two sources the least current is in between the ends."""
        survey = self.study.survey
        is_live = self.line in survey.lines or self.line in survey.unprotected
        return survey.probed_faults(self.line, (0.0, 0.25, 0.5, 0.75, 1.0)) if is_live else []

    def outside(self) -> list[tuple[Fault, _Ends]]:
        survey, names = self.study.survey, (self.key[0], self.own.remote)
        buses = [self.study.devices[name].at for name in names]
        faults = survey.placed(Fault(bus, None, phases) for bus in buses for phases in FAULT_TYPES)
        found = [(fault, self.during(fault)) for fault in faults]
        probes = (probe for probe in survey.probes if probe.fault.place != self.line)
        return found + [(x.fault, (x.measured[names[0]], x.measured[names[1]])) for x in probes]


def _ends(study: CaseStudy) -> Iterator[_End]:
    stages = study.stages_like(LineDifferential)
    by_device = {key[0]: stage for key, stage in stages.items()}
    for key, stage in stages.items():
        if stage.trips_switch and stage.remote in by_device:
            yield _End(study, key, stage, by_device[stage.remote])


def bounds(study: CaseStudy) -> Iterator[Bound]:
    for end in _ends(study):
        yield from _above_charging(end)
        yield from _below_inside_faults(end)


def _above_charging(end: _End) -> Iterator[Bound]:
    """An end whose bus is dead compensates nothing, so the line is also charged from one end."""
    study, names = end.study, (end.key[0], end.own.remote)
    factor, end_of = study.criteria.load_factor, study.simulator.instruments.end_of
    one_open = (study.survey.load_with(frozenset([end_of[name]])) for name in names)
    states = [study.survey.load, *one_open]
    current_a = max(end.difference_a((each[names[0]], each[names[1]])) for each in states)
    if current_a > _LEAST_CURRENT_A:
        left = " that its compensation can leave" * end.own.charging_compensation
        because = (
            f"to stay {100 * (factor - 1):.0f} % above the charging current of "
            f"{amperes(current_a)}{left}"
        )
        remedy = "set `charging_compensation`" * (not end.own.charging_compensation)
        yield study.pickup_above(
            "differential", end.key, factor * current_a, because, Rank.SAFE, remedy=remedy
        )


def _severity(study: CaseStudy, fault: Fault) -> Severity:
    """Where the neutral limits it, an earth fault is the earth stages' to see."""
    is_optional = fault.kind == "L1-E" and not study.survey.is_single_phase(fault)
    return "warning" if is_optional else "violation"


def _below_inside_faults(end: _End) -> Iterator[Bound]:
    least: dict[Severity, tuple[float, Fault]] = {}
    for fault in end.inside():
        found, severity = (end.difference_a(end.during(fault)), fault), _severity(end.study, fault)
        least[severity] = min(least.get(severity, found), found)
    for severity, (current_a, fault) in least.items():
        because = f"to see the {rounded_fault_text(fault)}, of {amperes(current_a)}"
        remedy = "leave earth faults to an earth stage" * (severity == "warning")
        yield end.study.pickup_below(
            "differential", end.key, current_a, because, Rank.SEES_ITS_ZONE, severity, remedy, fault
        )


def findings(study: CaseStudy) -> Iterator[CaseFinding]:
    for end in _ends(study):
        yield from _restrained(end)
        yield from _outside_faults(end)
        yield from _late_samples(end)
        pair = (end.key[0], end.own.remote)
        is_first = study.is_normal and pair[0] < pair[1]
        if is_first and pair not in pairs_with_fall_back(study.survey.scheme):
            message = (
                f"With the differential blocked, neither {pair[0]} nor {pair[1]} trips for a fault "
                f"on {end.line}. What happens then is not judged."
            )
            advice = "Add a stage with `only_without_differential: true`, or one that always acts."
            yield stage_finding("fallback", "warning", end.key, "blocked", message, advice)


def _restrained(end: _End) -> Iterator[CaseFinding]:
    slope_alone = end.own.model_copy(update={"pickup_a": 1e-6})
    for fault in end.inside():
        ends = end.during(fault)
        is_enough = end.difference_a(ends) > end.own.pickup_a
        if is_enough and (multiple := differential_multiple(slope_alone, end.other, ends)) <= 1:
            message = (
                f"The current that flows through restrains {stage_text(end.key)} in the "
                f"{rounded_fault_text(fault)}."
            )
            advice = f"Lower slope_percent below {math.floor(multiple * end.own.slope_percent)}."
            severity = _severity(end.study, fault)
            yield stage_finding(
                "differential", severity, end.key, "slope", message, advice, multiple, fault
            )


def _outside_faults(end: _End) -> Iterator[CaseFinding]:
    outside = end.outside()

    def tripping(error_us: float) -> Fault | None:
        """With a wrong time, a fault's first sample picks it up, and then the drop-off counts."""
        limit = DROP_OFF_RATIO if error_us else 1
        for fault, ends in outside:
            for sign in (1, -1):
                if differential_multiple(end.early, end.other, ends, sign * error_us) > limit:
                    return fault
        return None

    if fault := tripping(0):
        message = (
            f"{stage_text(end.key)} trips for the {rounded_fault_text(fault)}, outside its line."
        )
        advice = "Raise pickup_a above the charging current in a fault, or compensate that."
        yield stage_finding(
            "differential", "violation", end.key, "outside", message, advice, fault=fault
        )
        return
    # Half a cycle turns the far end's current right round.
    safe_us, tripping_us = 0.0, 0.5e6 / end.study.survey.network.frequency_hz
    for _ in range(_HALVINGS):
        middle_us = (safe_us + tripping_us) / 2
        if found := tripping(middle_us):
            tripping_us, fault = middle_us, found
        else:
            safe_us = middle_us
    yield from _echo(end, safe_us, fault) if end.own.sync == "echo" else _drift(end, safe_us)


def _echo(end: _End, safe_us: float, fault: Fault | None) -> Iterator[CaseFinding]:
    """The error in time is half of the difference between the two directions."""
    name, links = end.key[0], end.study.simulator.routes.samples
    there, back = links[name, end.own.remote].delay, links[end.own.remote, name].delay
    uneven_us = abs(there.typical_us - back.typical_us)
    if not (uneven_us or there.is_random or back.is_random):
        return
    differ = f"differ by {duration(uneven_us)}" if uneven_us else ""
    vary = "vary at random" * (there.is_random or back.is_random)
    message = (
        f"{stage_text(end.key)} keeps time by echo, and the delays of the link's two directions "
        f"{' and '.join(filter(None, (differ, vary)))}. A difference of more than "
        f"{duration(math.floor(2 * safe_us))} can trip it for a fault outside its line."
    )
    severity: Severity = "violation" if uneven_us > 2 * safe_us else "warning"
    advice = "Use `sync: gnss`, or raise slope_percent. `latency` gives the risk."
    found = stage_finding(
        "differential", severity, end.key, "echo", message, advice, safe_us, fault
    )
    yield _for_both_ends(end, found)


def _drift(end: _End, safe_us: float) -> Iterator[CaseFinding]:
    """Both clocks may lose their signal, and drift apart until the first gives up."""
    holdover_s = min(end.own.holdover_s, end.other.holdover_s)
    both = (end.own, end.other)
    drift_us = max(
        holdover_s * sum(each.drift_ppm for each in both),
        *(each.holdover_s * each.drift_ppm for each in both),
    )
    if drift_us > safe_us:
        message = (
            f"Without GNSS, the two ends of {stage_text(end.key)} may drift "
            f"{duration(round(drift_us))} apart before it blocks. More than "
            f"{duration(math.floor(safe_us))} can trip it for a fault outside its line."
        )
        advice = "Shorten holdover_s, or raise slope_percent."
        found = stage_finding("differential", "warning", end.key, "drift", message, advice, safe_us)
        yield _for_both_ends(end, found)


def _late_samples(end: _End) -> Iterator[CaseFinding]:
    name, links = end.key[0], end.study.simulator.routes.samples
    ways = [(end.own.remote, name), *[(name, end.own.remote)] * (end.own.sync == "echo")]
    usual_us = sum(links[way].delay.typical_us for way in ways) // len(ways)
    if usual_us > us_from_ms(end.own.max_delay_ms):
        message = (
            f"{stage_text(end.key)} is blocked as a rule: samples take {duration(usual_us)}, and "
            f"it accepts {end.own.max_delay_ms:g} ms."
        )
        advice = "Raise max_delay_ms, or use a faster link."
        found = stage_finding("differential", "violation", end.key, "late", message, advice)
        yield _for_both_ends(end, found)


def _for_both_ends(end: _End, found: CaseFinding) -> CaseFinding:
    """The link is one cause, so its finding is told once."""
    return found._replace(cause=("differential", end.line, found.finding.advice))
