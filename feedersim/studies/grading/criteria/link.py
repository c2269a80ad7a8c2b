"""Stages that depend on a message: `link`, `fallback` for a dead one, and `time_to_live`."""

import math
from collections.abc import Iterable, Iterator

from feedersim.comms.link import LinkModel
from feedersim.comms.measurements import measured_bound
from feedersim.comms.transfer import LONGEST_TRANSFER_US, lapse_us, transfer_us
from feedersim.model import defaults
from feedersim.model.conditions import signals_in
from feedersim.model.stage_base import Acceleration, Gate
from feedersim.simulation.specs import control_block
from feedersim.studies.grading.case_study import CaseStudy
from feedersim.studies.grading.criteria.overreach import silent_floors
from feedersim.studies.grading.criteria.selectivity import margin_finding, severity_of
from feedersim.studies.grading.findings import (
    Bound,
    CaseFinding,
    Finding,
    Rank,
    Severity,
    margin_ms,
    rounded_fault_text,
    stage_text,
)
from feedersim.studies.grading.prediction.fault_groups import FaultGroup
from feedersim.studies.grading.prediction.samples import StageKey
from feedersim.studies.grading.prediction.sequences import Margin, Spell
from feedersim.studies.grading.prediction.trip_times import first_trips, operating_us
from feedersim.studies.latency.styles import needs_a_message
from feedersim.wording import duration, listed

RARE_SHARE = 0.999


def _target_risk(study: CaseStudy) -> float:
    return study.criteria.target_risk or defaults.TARGET_RISK


def wait_us(study: CaseStudy, device: str, gate: Gate) -> float:
    """How long a stage must wait for the senders to start or to let go, at the target risk."""
    scheme, risk = study.simulator.scheme, _target_risk(study)
    own, waits_us = _times_us(study, device, late=False), [0.0]
    for sender in {signal.device for signal in signals_in(gate.condition)} - {device}:
        known = sender if sender in scheme.devices else device
        link = LinkModel(scheme.link_between(sender, device))
        # Each shot races the link anew.
        takes_us = transfer_us(
            link, control_block(scheme, sender), risk / study.last_shot(known), supervised=True
        )
        waits_us.append(takes_us + _times_us(study, known, late=True)[0] - own[0])
        waits_us.append(
            _times_us(study, device, late=True)[1] - _times_us(study, known, late=False)[1]
        )
    return max(waits_us)


def block_lapse_us(study: CaseStudy, key: StageKey, gate: Gate) -> int:
    """Lost repeats end a block while the fault is still on. A stage must outwait that too."""
    scheme = study.simulator.scheme
    lasts_us = [
        spell.lasts_us
        for group, spells, _ in study.played
        if key[0] not in group.primaries and study.is_credible(group)
        for spell in spells
        if key in spell.sample.multiples
    ]
    during_us = round(min(max(lasts_us, default=0), 1e6 * study.criteria.longest_s))
    return max(
        (
            lapse_us(
                LinkModel(scheme.link_between(sender, key[0])),
                control_block(scheme, sender),
                _target_risk(study)
                / 2
                / study.last_shot(sender if sender in scheme.devices else key[0]),
                during_us,
            )
            for sender in {signal.device for signal in signals_in(gate.condition)} - {key[0]}
        ),
        default=0,
    )


def _permitted_floor(study: CaseStudy, key: StageKey, gate: Acceleration) -> Bound:
    """A permission needs no time for the link, but may also come for another device's fault."""
    stage, least_s, because = study.early_stage(key), 0.0, "since it waits for a permission"
    early, fault = study.early_share(key[0]), None
    for group, _, margins in study.played:
        for margin in (each for each in margins if each.upper == key):
            graded_us = stage.pickup_us + operating_us(stage, margin.spell.sample.multiples[key])
            needs_s = gate.delay_s + (study.required_us - margin.margin_us) / 1e6 / early
            if margin.spell.trips_us[key] < graded_us - 1 and needs_s > least_s:
                least_s, fault = needs_s, group.fault
                because = f"for {margin.lower[0]} to clear the {rounded_fault_text(fault)}"
    return Bound(
        "link", *key, "accelerate", "least", least_s, because, study.name, "warning", fault=fault
    )


def accelerated_floors(study: CaseStudy, key: StageKey, gate: Acceleration) -> list[Bound]:
    heard = {signal.device for signal in signals_in(gate.condition)}
    return [link_floor(study, key, gate), *silent_floors(study, key, heard)]


def link_floor(study: CaseStudy, key: StageKey, gate: Acceleration) -> Bound:
    if needs_a_message(key[0], gate):
        return _permitted_floor(study, key, gate)
    early = study.early_share(key[0])
    least_s = (wait_us(study, key[0], gate) + study.required_us) / 1e6 / early
    because = "for the link's delay, losses and outages at the target risk, and the margin"
    return Bound("link", *key, "accelerate", "least", least_s, because, "", "warning")


def _times_us(study: CaseStudy, device: str, late: bool) -> tuple[float, float]:
    timing = study.devices[device].timing
    factor = 1000 + study.scatter(device).timing_percent * (10 if late else -10)
    return factor * timing.pickup_ms, factor * timing.reset_ms


def time_floors(study: CaseStudy) -> Iterator[Bound]:
    for key, stage in study.current_stages.items():
        held = [
            group.picture.first.multiples[key]
            for group, spells, _ in (study.played if stage.block else ())
            if spells and key in group.picture.first.multiples and key not in spells[0].trips_us
        ]
        if stage.block and held:
            waits_us = (
                wait_us(study, key[0], stage.block),
                block_lapse_us(study, key, stage.block),
            )
            own_us = max(waits_us) + study.required_us
            because = "to wait for the message that blocks it, and for its repeats"
            bounds = study.time_above("link", key, max(held), own_us, because, Rank.SELECTIVE)
            yield from (bound for bound in bounds if bound.key != "accelerate")


def findings(study: CaseStudy) -> Iterator[CaseFinding]:
    for group, spells, margins in study.played if study.simulator.routes else ():
        if spells:
            yield from _races(study, group, spells)
            yield from _degraded(study, group, spells[0], margins)
    if study.is_normal:
        yield from _times_to_live(study)
        yield from _lapsing_blocks(study)


def _lapsing_blocks(study: CaseStudy) -> Iterator[CaseFinding]:
    for key, stage in study.current_stages.items():
        if stage.block and stage.delay_s is not None:
            unknown_us, own_us = (
                block_lapse_us(study, key, stage.block),
                study.early_stage(key).delay_us,
            )
            if unknown_us > own_us:
                message = (
                    f"{stage_text(key)} waits {duration(own_us)}, but at the target risk lost "
                    f"repeats can end its block for {duration(unknown_us)}."
                )
                advice = "Let it wait longer, or raise `goose.ttl_factor`."
                spare_ms = margin_ms(own_us - unknown_us)
                finding = Finding(
                    "link", "warning", key[:1], message, spare_ms, key[1:], advice=advice
                )
                yield CaseFinding(("lapse", key), spare_ms, finding, "lapse")


def _degraded(
    study: CaseStudy, group: FaultGroup, first: Spell, margins: Iterable[Margin]
) -> Iterator[CaseFinding]:
    """What changes when the primary devices must wait for the link, or it is dead."""
    sequences, load = study.sequences(group.primaries, group.fault), study.survey.load
    ideal_us = {margin.upper: margin.margin_us for margin in margins}
    if any(key[1] in study.times.devices[key[0]].gates for key in group.picture.first.multiples):
        usual = sequences.spells(group.picture, "usual")
        others_us = {k: us for k, us in first.trips_us.items() if k[0] not in group.primaries}
        waiting = [
            spell._replace(
                trips_us={k: us for k, us in spell.trips_us.items() if k[0] in group.primaries}
                | others_us
            )
            for spell in usual[:1]
        ]
        for margin in sequences.margins(waiting, load):
            if margin.margin_us < ideal_us[margin.upper]:
                severity = severity_of(study, margin.margin_us, study.is_credible(group))
                lead = "With the link's usual delay, "
                yield margin_finding(study, "link", severity, group, margin, lead)
        dead = sequences.spells(group.picture, "dead")
        for margin in sequences.margins(dead, load):
            if margin.margin_us < 0 <= ideal_us.get(margin.upper, 0):
                advice = "Accept this while the link is down, or grade the stage by time as well."
                lead = "With the link dead, "
                yield margin_finding(study, "fallback", "warning", group, margin, lead, advice)
        if not dead:
            trips_us = sequences.times.trips_us(group.picture.first, "dead")
            idle = tuple(sorted(group.primaries - first_trips(trips_us).keys()))
            verb = "does" if len(idle) == 1 else "do"
            message = (
                f"With the link dead, {listed(idle)} {verb} not trip for "
                f"the {rounded_fault_text(group.fault)}."
            )
            advice = "Add a slower stage that needs no message."
            finding = Finding(
                "fallback",
                "warning",
                idle,
                message,
                advice=advice,
                fault=group.fault,
                link_dead=True,
            )
            yield study.case_finding(
                group, ("unreleased", *idle), group.fault.resistance_ohm, finding
            )


def _races(study: CaseStudy, group: FaultGroup, spells: list[Spell]) -> Iterator[CaseFinding]:
    """Stages that would trip too soon if a message did not hold them back."""
    sequences = study.sequences(group.primaries, group.fault)
    # One spell for each set of stages that takes part.
    for spell in {frozenset(spell.trips_us): spell for spell in reversed(spells)}.values():
        if not any(key[1] in study.times.devices[key[0]].gates for key in spell.sample.multiples):
            continue
        timeline = sequences.times.timeline(spell.sample)
        for upper, due_us in sequences.times.trips_us(spell.sample, "late").items():
            if upper[0] in group.primaries or due_us >= spell.trips_us.get(upper, math.inf):
                continue
            stage = study.settings(upper)
            sent = [
                (timeline.rises_us[signal], signal.device)
                for gate in stage.gates.values()
                for signal in signals_in(gate.condition)
                if signal.device != upper[0] and timeline.rises_us.get(signal, math.inf) <= due_us
            ]
            if not sent:
                continue
            sent_us, sender = max(sent)
            held_us = due_us + (1e6 * stage.block.hold_s if stage.block else 0)
            yield from _drop_out(study, group, sender, upper, held_us)
            unheld = [spell._replace(trips_us={**spell.trips_us, upper: due_us})]
            if sequences.margin(unheld, upper, study.survey.load[upper[0]]).margin_us < 0:
                yield _race(study, group, sender, upper, due_us - sent_us)


def _race(
    study: CaseStudy, group: FaultGroup, sender: str, upper: StageKey, wait_us: float
) -> CaseFinding:
    link = study.simulator.routes[sender][upper[0]]
    margin_us = wait_us - link.delay.typical_us
    block, risk = study.simulator.streams[sender].block, _target_risk(study)
    rare_us = transfer_us(link, block, risk, supervised=not study.settings(upper).block)
    severity: Severity = "warning" if rare_us > wait_us else "ok"
    if margin_us < study.required_us:
        severity = "violation" if study.is_credible(group) else "warning"
    takes = duration(link.delay.typical_us)
    if link.is_random:
        rarely = "for ever" if rare_us >= LONGEST_TRANSFER_US else duration(rare_us)
        takes += f" as a rule, and {rarely} once in {1 / risk:.0f}"
    message = (
        f"{stage_text(upper)} waits {duration(round(wait_us))} for {sender}'s signal; "
        f"the link ({link.settings.label}) takes {takes}."
    )
    advice = "Let it wait longer, or use a faster link." * (severity != "ok")
    bound = measured_bound(link, block, round(wait_us)) if link.settings.records else 0
    if severity == "ok" and bound > risk:
        message += f" Its measurements show only that fewer than {100 * bound:.2g} % are too late."
        severity, advice = "warning", "Measure the link for longer, or use a permissive scheme."
    devices = (sender, upper[0])
    finding = Finding(
        "link",
        severity,
        devices,
        message,
        margin_ms(margin_us),
        upper[1:],
        advice=advice,
        fault=group.fault,
    )
    return study.case_finding(group, ("link", sender, upper), margin_us, finding)


def _drop_out(
    study: CaseStudy, group: FaultGroup, sender: str, upper: StageKey, held_us: float
) -> Iterator[CaseFinding]:
    """Once the fault is gone, the sender lets go while the upper stage may still be started."""
    stage = study.early_stage(upper)
    if sender not in study.devices or not stage.measures:
        return
    margin_us = _times_us(study, sender, late=False)[1] + held_us - stage.pickup_us - stage.reset_us
    if margin_us < 0:
        late = duration(round(-margin_us))
        finding = Finding(
            "link",
            "violation" if study.is_credible(group) else "warning",
            (sender, upper[0]),
            f"{stage_text(upper)} resets {late} too late after {sender} has let go.",
            margin_ms(margin_us),
            upper[1:],
            advice="Give it a longer delay, or give its block a `hold_s`.",
            fault=group.fault,
        )
        yield study.case_finding(group, ("drop_out", sender, upper), margin_us, finding)


def _times_to_live(study: CaseStudy) -> Iterator[CaseFinding]:
    """A frame's successor may be later than it by the time to live less the gap between them."""
    for sender, links in study.simulator.routes.items():
        block = study.simulator.streams[sender].block
        for receiver, link in links.items():
            jitter_us = link.delay.quantile_us(RARE_SHARE) - link.delay.typical_us
            idle_us, burst_us = (
                round((block.ttl_factor - 1) * gap) for gap in (block.max_us, block.min_us)
            )
            severity: Severity = "ok"
            advice = ""
            message = (
                f"From {sender} to {receiver}, a heartbeat may be {duration(idle_us)} late; "
                f"the jitter of the link ({link.settings.label}) is {duration(jitter_us)}."
            )
            if jitter_us > idle_us:
                severity, advice = "violation", "Raise `goose.max_ms` or `goose.ttl_factor`."
            elif jitter_us > burst_us:
                severity, advice = "warning", "Raise `goose.min_ms` or `goose.ttl_factor`."
                message += (
                    f" The first repeat may be only {duration(burst_us)} late, so a signal "
                    "can turn unknown just after it changes."
                )
            spare_ms = margin_ms(idle_us - jitter_us)
            finding = Finding(
                "time_to_live", severity, (sender, receiver), message, spare_ms, advice=advice
            )
            cause = ("time_to_live", link.settings.label)
            yield CaseFinding(("time_to_live", sender, receiver), spare_ms, finding, cause)
