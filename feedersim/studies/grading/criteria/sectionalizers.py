"""`sectionalizer`: it isolates each permanent fault behind it, and opens for no other.

Counting depends on how currents and voltages die away, so the event engine plays these faults.
"""

from collections.abc import Iterator
from dataclasses import replace

from feedersim.grid.fault import Fault, fault_text
from feedersim.model.defaults import FAULT_TYPES
from feedersim.model.scheme import Sectionalizer
from feedersim.model.setting_limits import SettingKey
from feedersim.protection.sectionalizer import CounterSpec
from feedersim.simulation.specs import DeviceSpec
from feedersim.studies.grading.case_study import CaseStudy
from feedersim.studies.grading.findings import (
    Bound,
    CaseFinding,
    Finding,
    Rank,
    Severity,
    margin_ms,
    rounded_fault_text,
)
from feedersim.studies.grading.prediction.samples import CREDIBLE_ARCS
from feedersim.studies.grading.survey import Probe, nearest_and_farthest, strongest_fault
from feedersim.wording import amperes, duration


def _served(study: CaseStudy) -> Iterator[tuple[str, Sectionalizer, str, list[Probe]]]:
    """Each sectionalizer, the breaker whose shots it counts, and the faults to isolate."""
    survey = study.survey
    for name, device in study.devices.items():
        if isinstance(device, Sectionalizer):
            for breaker, probes in survey.zone_probes.items():
                behind = [probe for probe in probes if survey.feeds(name, probe)]
                if behind and not survey.is_upstream(name, breaker):
                    yield name, device, breaker, behind


def _least_tripping_a(study: CaseStudy, name: str, breaker: str, behind: list[Probe]) -> float:
    """The least phase current of a credible fault behind a sectionalizer that trips its breaker."""
    arcs = [probe for probe in behind if probe.fault.resistance_ohm]
    farthest = min(arcs, key=lambda probe: probe.measured[name].largest_current_a).fault
    measured = study.survey.measured(study.survey.placed([farthest], CREDIBLE_ARCS)[0])
    pickups_a = [
        stage.pickup_a
        for key, stage in study.facing.items()
        if key[0] == breaker and stage.function == "overcurrent"
    ]
    return max(measured[name].largest_current_a, min(pickups_a, default=0))


def bounds(study: CaseStudy) -> Iterator[Bound]:
    for name, device, breaker, probes in _served(study):
        phase_a = min(
            p.measured[name].largest_current_a
            for p in probes
            if p.fault.kind != "L1-E" or p.is_largest
        )
        earth_a = min(
            (abs(p.measured[name].residual_a) for p in probes if p.fault.kind == "L1-E"),
            default=0,
        )
        phase_a = min(phase_a, _least_tripping_a(study, name, breaker, probes))
        smallest_a: dict[SettingKey, float] = {"pickup_a": phase_a, "earth_pickup_a": earth_a}
        for key, current_a in smallest_a.items():
            because = f"to count the smallest fault behind it, of {amperes(current_a)}"
            shares = ((0.9, Rank.SEES_ITS_ZONE), (study.criteria.reach_factor, Rank.RESERVE))
            for share, rank in shares if getattr(device, key) and current_a else ():
                bound = study.pickup_below(
                    "sectionalizer", (name, ""), share * current_a, because, rank, "ok"
                )
                yield replace(bound, key=key, other=(breaker, ""))


def findings(study: CaseStudy) -> Iterator[CaseFinding]:
    served = list(_served(study))
    alike = [
        (name, device, other, upper, strongest_fault(probes, name))
        for name, device, breaker, probes in served
        for other, upper, counted, _ in served
        if counted == breaker and study.survey.is_upstream(other, name)
        if upper.counts <= device.counts
    ]
    found = []
    for name, device, other, upper, fault in alike:
        message = (
            f"{other} counts to {upper.counts} and {name} behind it to {device.counts}, "
            f"so {other} also opens for the faults behind {name}."
        )
        advice = f"Give {name} a lower count than {other}."
        found.append(
            Finding(
                "sectionalizer", "violation", (name, other), message, advice=advice, fault=fault
            )
        )
    told = {name for finding in found for name in finding.devices}
    for name, _, breaker, probes in served:
        spec = study.late_specs[name]
        assert spec.counter is not None
        timing = _against_recloser(spec, spec.counter, study.late_specs[breaker])
        found.append(replace(timing, fault=strongest_fault(probes, name)))
        if found[-1].severity == "ok" and name not in told:
            found += list(_played(study, name, breaker, probes)) or _missed(study, name, breaker)
    for finding in found:
        yield CaseFinding(("sectionalizer", finding.devices), finding.margin_ms or 0, finding)


def _missed(study: CaseStudy, name: str, breaker: str) -> list[Finding]:
    """The likeliest fault behind it that trips the breaker, but is too small to be counted."""
    missed = [
        fault
        for group, spells, _ in study.played
        if spells and group.primaries == {breaker} and name not in group.picture.first.counting
        for fault in group.faults
        if study.survey.feeds_line(name, fault.place)
    ]
    if not missed:
        return []
    fault = min(missed, key=lambda each: each.resistance_ohm)
    credible_ohm = CREDIBLE_ARCS * study.survey.arc_ohm(fault)
    severity: Severity = "violation" if fault.resistance_ohm <= credible_ohm else "warning"
    message = f"{name} does not count the {rounded_fault_text(fault)}, so {breaker} locks out."
    advice = f"Set the pickups of {name} below those of {breaker}, or use a recloser."
    return [
        Finding("sectionalizer", severity, (name, breaker), message, advice=advice, fault=fault)
    ]


def _against_recloser(spec: DeviceSpec, counter: CounterSpec, recloser: DeviceSpec) -> Finding:
    name, above, counts = spec.name, recloser.name, counter.counts
    dead_times_us = recloser.reclosing.dead_times_us if recloser.reclosing else ()
    spares_us = [dead + recloser.close_us - counter.reset_us for dead in dead_times_us]
    severity: Severity = "violation"
    if not dead_times_us:
        spare_us, message = None, f"{above} does not reclose, so {name} behind it isolates nothing."
        advice = f"Give {above} at least as many dead times as the count of {name}."
    elif counts > len(dead_times_us):
        spare_us = None
        message = f"{above} locks out before {name} reaches its count of {counts}, or as it does."
        advice = f"Lower the count of {name}, or give {above} {counts} dead times."
    elif (spare_us := min(spares_us[:counts])) <= 0:
        message = f"{above} recloses before {name} has counted."
        advice = f"Lengthen the dead times of {above}."
    elif (spare_us := spares_us[counts - 1] - spec.open_us) < 0:
        message = (
            f"{name} is open {duration(-spare_us)} after {above} ends dead time {counts}, "
            "so it opens on fault current."
        )
        advice = f"Lengthen that dead time, or let {name} count to a longer one."
    else:
        severity, advice = "ok", ""
        message = f"{name} is open {duration(spare_us)} before {above} ends dead time {counts}."
    spare_ms = None if spare_us is None else margin_ms(spare_us)
    return Finding("sectionalizer", severity, (name, above), message, spare_ms, advice=advice)


def _played(study: CaseStudy, name: str, breaker: str, behind: list[Probe]) -> Iterator[Finding]:
    """The nearest and farthest fault behind it, in the rest of the zone, and in the next zones."""
    survey = study.survey
    before = [probe for probe in survey.zone_probes[breaker] if not survey.feeds(name, probe)]
    further = [
        [probe for probe in survey.zone_probes[lower] if survey.feeds(name, probe)]
        for lower in study.below[breaker]
    ]
    places = [x for part in (behind, before, *further) for x in nearest_and_farthest(part, breaker)]
    for arcs in (0, 1):
        faults = (Fault(*place, phases) for place in places for phases in FAULT_TYPES)
        for fault in survey.placed(faults, arcs):
            outcome, reason = study.engine_runs.of(fault)
            if outcome.wrong_sectionalizer == name and not outcome.wrong_trip:
                advice = (
                    f"Set the pickups of {name} below every fault "
                    "behind it and above every current "
                    "that flows back through it; if no value does both, use a recloser."
                )
                if "blew the fuse" in reason:
                    advice = f"Raise the count of {name}, or let the fuse clear in an earlier shot."
                elif "reclos" in reason and "start" in reason:
                    advice = f"Add that stage to `reclose.started_by` of {breaker}."
                elif "island" in reason or "generator" in reason:
                    advice = (
                        f"{name} cannot count on a live line. Use a recloser in its place, or "
                        "lower its count if the generator costs it only the first shot."
                    )
                message = f"For the {fault_text(fault)}: {reason}"
                yield Finding(
                    "sectionalizer",
                    "violation",
                    (name, breaker),
                    message,
                    advice=advice,
                    fault=fault,
                )
                return
