"""Each device sees the faults of its zone (`blind`, `reach`) and of the next (`backup_reach`)."""

import math
from collections.abc import Iterator

from feedersim.grid.fault import Fault
from feedersim.model.stages import LineDifferential, NeutralAdmittance
from feedersim.simulation.measuring.screening import Screen
from feedersim.studies.grading.case_study import CLEAR_MULTIPLE, CaseStudy
from feedersim.studies.grading.findings import (
    Bound,
    CaseFinding,
    Finding,
    FindingKind,
    Rank,
    Severity,
    rounded_fault_text,
    stage_text,
)
from feedersim.studies.grading.prediction.fault_groups import FaultGroup
from feedersim.studies.grading.prediction.samples import HIGHEST_OHM, StageKey, sample_from
from feedersim.studies.grading.prediction.trip_times import first_trips
from feedersim.studies.grading.settings import is_earth_stage
from feedersim.studies.grading.survey import Probe
from feedersim.wording import amperes, listed, listed_briefly

# What `grade` leaves between a pickup and a current that the stage cannot do without.
_LEAST_RESERVE = 1.05
# Less than this is a matter of the earthing or the infeed, and not of a pickup.
_LEAST_CURRENT_A = 0.3
_MOST_NAMED = 8
_NO_BACKUPS = ("thermal_overload", "broken_conductor")  # they are meant to be slow


def _smallest(study: CaseStudy, key: StageKey, probes: list[Probe]) -> tuple[float, Fault | None]:
    """A stage that looks away from a fault is no matter of its pickup."""
    seen = [(study.seen_a(key, probe.measured), probe.fault) for probe in probes]
    return min(((a, f) for a, f in seen if a), default=(math.inf, None))


def _with_current(fault: Fault, current_a: float) -> str:
    return f"the {rounded_fault_text(fault)}, of {amperes(current_a)}"


def bounds(study: CaseStudy) -> Iterator[Bound]:
    factor = study.criteria.reach_factor

    def sees(
        kind: FindingKind, probes: list[Probe], share: float, rank: Rank, severity: Severity
    ) -> Iterator[Bound]:
        current_a, fault = _smallest(study, key, probes)
        if fault and current_a > _LEAST_CURRENT_A:
            reserve = f" with a reserve of {100 * (1 - share):.0f} %"
            remedy = "add a recloser further out, so that its zone is shorter"
            because = f"to see {_with_current(fault, current_a)},{reserve}"
            yield study.pickup_below(
                kind, key, share * current_a, because, rank, severity, remedy, fault
            )

    def arcs_in(zone_of: str) -> list[Probe]:
        probes = study.survey.zone_probes[zone_of] if stage.function == "overcurrent" else ()
        return [p for p in probes if p.fault.resistance_ohm and study.is_for(key, p.fault)]

    for key, stage in study.facing.items():
        own = study.probes_for(key, key[0])
        lower = study.below[key[0]]
        if key in study.high_sets:
            current_a = max(study.seen_a(key, probe.measured) for probe in own)
            if study.is_normal:
                because = f"to see the largest fault in its zone, of {amperes(current_a)}"
                yield study.pickup_below(
                    "reach", key, current_a / _LEAST_RESERVE, because, Rank.SELECTIVE, "ok"
                )
            if stage.function == "overcurrent" and not study.stops_short(key):
                largest = [probe for probe in own if probe.is_largest]
                yield from sees("reach", largest, factor, Rank.RESERVE, "warning")
            continue
        if study.is_covered(key):
            continue
        yield from sees("reach", own, factor, Rank.RESERVE, "warning")
        if stage.curve:
            yield from sees("reach", own, 1 / CLEAR_MULTIPLE, Rank.RESERVE, "ok")
        needed = own + arcs_in(key[0])
        yield from sees("blind", needed, 1 / _LEAST_RESERVE, Rank.SEES_ITS_ZONE, "ok")
        for name in lower:
            binding = name not in study.survey.fuses and stage.function == "overcurrent"
            needed, rank = study.probes_for(key, name) + arcs_in(name), Rank.SELECTIVE
            yield from sees(
                "backup_reach", needed, 1 / _LEAST_RESERVE, rank if binding else Rank.RESERVE, "ok"
            )


def well_above_backed_up_faults(study: CaseStudy) -> Iterator[Bound]:
    """An inverse stage is then fast enough as a backup."""
    for key, stage in study.facing.items():
        is_main = stage.curve and key not in study.high_sets and not study.is_covered(key)
        for name in study.below[key[0]] if is_main else ():
            current_a, fault = _smallest(study, key, study.probes_for(key, name))
            if fault and current_a > _LEAST_CURRENT_A:
                most_a = current_a / CLEAR_MULTIPLE
                because = f"to back up quickly for {_with_current(fault, current_a)}"
                yield study.pickup_below(
                    "backup_reach", key, most_a, because, Rank.RESERVE, "ok", fault=fault
                )


def findings(study: CaseStudy) -> Iterator[CaseFinding]:
    for group, spells, _ in study.played:
        if study.is_left_on(spells):
            yield from _blind(study, group, len({spell.shot for spell in spells}) + 1)
    yield from _without_backup(study)
    if study.is_normal:
        yield from _earth_reaches(study)
        yield from _unprotected(study)


def _unprotected(study: CaseStudy) -> Iterator[CaseFinding]:
    for names, lead, advice in (
        (
            study.survey.unprotected,
            "No device is meant to protect these lines, so they are not judged",
            "If they are yours to protect, add a device.",
        ),
        (
            study.survey.unprotected_transformers,
            "These transformers have no fuse or relay of their own, so faults behind them are "
            "judged roughly at best",
            "Add their fuses to the scheme. A feeder's relay may not see such a fault.",
        ),
    ):
        if names:
            message = f"{lead}: {listed_briefly(names, _MOST_NAMED)}."
            finding = Finding("unprotected", "warning", (), message, advice=advice)
            yield CaseFinding(("unprotected", lead), 0, finding)


def _blind(study: CaseStudy, group: FaultGroup, shot: int) -> Iterator[CaseFinding]:
    fault, sample, primaries = group.fault, group.picture.first, group.primaries
    sample = sample._replace(shots=dict.fromkeys(primaries, shot))
    first = first_trips(study.sequences(primaries, fault).times.trips_us(sample))
    idle = sorted(primaries - first.keys())
    culprit = next((key for name, key in first.items() if name not in primaries), None)
    earth, is_fuse = fault.kind == "L1-E", primaries <= study.survey.fuses
    if group.is_rough:
        return
    if not idle or (is_fuse and culprit):  # the criterion of fuses has that
        return
    if not culprit and (fault.resistance_ohm > group.arc_ohm or not study.must_clear(fault)):
        return
    if not culprit and fault.resistance_ohm and study.has_distance_stages:
        return
    earth = earth or bool(culprit and is_earth_stage(study.settings(culprit)))
    verb = "melt" if is_fuse else "trip"
    message = f"{listed(idle)} {'does' if len(idle) == 1 else 'do'} not {verb}"
    message += f"{f' in shot {shot}' * (shot > 1)} for the {rounded_fault_text(fault)}"
    if culprit:
        message += f", but {stage_text(culprit)} does{study.at_current(sample, culprit)}"
    sure = study.is_credible(group)
    if sure and len(idle) < len(primaries):
        # It may yet pick up once the others have opened. Their infeed magnifies any resistance.
        sure = not fault.resistance_ohm and bool(study.engine_runs.of(fault).reason)
    finding = Finding(
        "blind",
        "violation" if sure else "warning",
        (*idle, *(culprit or ())[:1]),
        f"{message}.",
        stages=(culprit or ())[1:],
        resistance_ohm=float(f"{fault.resistance_ohm:.3g}"),
        advice=_advice(study, idle[0], fault, earth, culprit, shot),
        fault=fault,
    )
    cause = None if sure else ("blind", culprit, earth)
    yield study.case_finding(group, ("blind", *idle, earth), fault.resistance_ohm, finding, cause)


def _advice(
    study: CaseStudy,
    device: str,
    fault: Fault,
    earth: bool,
    culprit: StageKey | None = None,
    shot: int = 1,
) -> str:
    if study.has_distance_stages and device not in study.survey.fuses:
        return f"Let a zone of {device} reach this fault, or add a relay that looks towards it."
    measured = study.survey.measured(fault)[device]
    if earth and abs(measured.residual_a) < _LEAST_CURRENT_A and not culprit:
        return (
            f"No pickup can help, because {device} carries almost no earth current. With an "
            "isolated neutral that comes from the other feeders: add those to the network, earth "
            "the neutral, or trip on the voltage with an `overvoltage` stage."
        )
    if device in study.survey.fuses and earth:
        return f"Give the relay above {device} an earth stage that sees it, or fit a smaller fuse."
    if device in study.survey.fuses:
        return study.other_fuse(device, larger=False)
    for key in study.stages_like(NeutralAdmittance) if earth else ():
        if key[0] == device:
            return f"Lower the forward limit or u0_percent of {stage_text(key)}."
    own = {key: s for key, s in study.facing.items() if key[0] == device}
    for key in () if own else study.stages_like(LineDifferential):
        if key[0] == device and fault.place != getattr(study.devices[device], "line", ""):
            return (
                f"A differential sees only its own line. Give {device} a stage that acts while the "
                "differential works too."
            )
    earth = earth and not any(study.is_for(k, fault) for k in own if "earth" not in own[k].function)
    own = {key: s for key, s in own.items() if ("earth" in s.function) == earth}
    if own and not (own := {k: s for k, s in own.items() if not s.shots or shot in s.shots}):
        return f"Add shot {shot} to the `shots` of a stage of {device}."
    if not own:
        kind = "an earth-fault" if earth else "an overcurrent"
        return f"Give {device} {kind} stage that looks towards this fault."
    if culprit and study.settings(culprit).function not in {s.function for s in own.values()}:
        function = study.settings(culprit).function.replace("_", " ")
        return f"Give {device} its own {function} stage, or make {stage_text(culprit)} only signal."
    lowest = min(own, key=lambda key: own[key].pickup_a)
    raise_other = f", or raise that of {stage_text(culprit)}" if culprit else ""
    return f"Lower the pickup of {stage_text(lowest)}{raise_other}."


def _without_backup(study: CaseStudy) -> Iterator[CaseFinding]:
    """Distance relays have `blind_spot` in its place, and a fuse's backup is only advice."""
    screens = {k: Screen([spec]) for k, spec in study.late_specs.items() if study.below.get(k)}
    for lower, probes in study.survey.zone_probes.items():
        for upper in sorted(study.above(lower)):
            if study.distance_stages(upper) or upper in study.survey.fuses:
                continue
            for fault, primaries, measured, _ in probes:
                earth = fault.kind == "L1-E"
                # No earth current of an earth fault passes a transformer.
                is_apart = study.survey.kv(upper) != study.survey.kv(lower)
                if (earth and is_apart) or not study.must_clear(fault):
                    continue
                seen = sample_from(screens[upper], fault, [measured[upper]]).multiples
                stages = [study.settings(key) for key in seen if study.settings(key).trips_switch]
                stages = [each for each in stages if each.function not in _NO_BACKUPS]
                shots = range(1, study.last_shot(upper) + 1)
                blind = [n for n in shots if all(s.shots and n not in s.shots for s in stages)]
                if not blind:
                    continue
                sure = not earth and len(primaries) == 1 and lower not in study.survey.fuses
                current_a = (
                    abs(measured[upper].residual_a) if earth else measured[upper].largest_current_a
                )
                message = (
                    f"If {lower} fails, {upper} does not see the {rounded_fault_text(fault)}, "
                    f"of {amperes(current_a)}{f', in shot {blind[0]}' * bool(stages)}."
                )
                finding = Finding(
                    "backup_reach",
                    "violation" if sure else "warning",
                    (lower, upper),
                    message,
                    advice=_advice(study, upper, fault, earth, shot=blind[0]),
                    fault=fault,
                    failed=lower,
                )
                cause = ("backup_reach", upper, earth)
                yield CaseFinding((*cause, lower), current_a, finding, cause)


def _earth_reaches(study: CaseStudy) -> Iterator[CaseFinding]:
    if not study.has_earth_stages:
        message = "No device has an earth-fault stage, so only large earth currents are cleared."
        advice = "Add earth-fault stages."
        yield CaseFinding(
            "earth_reach", 0, Finding("earth_reach", "warning", (), message, advice=advice)
        )
    reach_ohm: dict[tuple[str, str, float | None, str], float] = {}
    for group, spells, _ in study.played:
        cleared = bool(spells) and spells[-1].ended_by[0] in group.primaries
        for fault in group.faults if group.fault.kind == "L1-E" else ():
            if fault[:3] in study.fault_choice.earth_spots:
                for name in sorted(group.primaries):
                    spot, ohm = (name, *fault[:3]), fault.resistance_ohm
                    reach_ohm[spot] = max(reach_ohm.get(spot, -1), ohm if cleared else -1)
    weakest: dict[str, tuple[float, Fault]] = {}
    for (name, line, position, phases), ohm in reach_ohm.items():
        found = (ohm, Fault(line, position, phases, ohm))
        weakest[name] = min(weakest.get(name, found), found)
    for name, (ohm, fault) in weakest.items():
        if ohm >= 0:
            ohm = float(f"{ohm:.3g}")
            limit = f"{'beyond' if ohm >= HIGHEST_OHM else 'up to'} {ohm:g} Ω"
            message = (
                f"{name} sees earth faults of {limit} in all of its zone; "
                f"{fault.place} is the limit."
            )
            finding = Finding(
                "earth_reach", "ok", (name,), message, resistance_ohm=ohm, fault=fault
            )
            yield CaseFinding(("earth_reach", name), 0, finding)
