"""Fuses: the range of current in which one is graded (`grading`), and saved (`fuse_saving`).

Curves of different shapes always cross somewhere, so a range says more than a least margin.
"""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

from feedersim.studies.grading.case_study import CaseStudy
from feedersim.studies.grading.findings import (
    Bound,
    CaseFinding,
    Finding,
    Rank,
    Severity,
    margin_ms,
    stage_text,
)
from feedersim.studies.grading.prediction.fault_groups import FaultGroup
from feedersim.studies.grading.prediction.samples import (
    CREDIBLE_ARCS,
    FaultSample,
    StageKey,
)
from feedersim.studies.grading.prediction.sequences import Margin, Sequences
from feedersim.studies.grading.settings import is_earth_stage
from feedersim.wording import amperes

_Pair = tuple[str, StageKey]  # the device that should clear the fault, and a stage that should not

_OTHER_QUANTITIES = ("negative_sequence", "broken_conductor", "neutral_admittance")


class _Race(NamedTuple):
    current_a: float
    group: FaultGroup
    margin: Margin | None  # None if the fuse does not melt at all


def _races(study: CaseStudy) -> dict[_Pair, list[_Race]]:
    fuses, races = study.survey.fuses, dict[_Pair, list[_Race]]()
    for group, spells, margins in study.played if fuses else ():
        is_fused, lower = group.primaries <= fuses, min(group.primaries)
        found: list[tuple[StageKey, FaultSample, Margin | None]] = [
            (m.upper, m.spell.sample, m) for m in margins if is_fused or m.upper[0] in fuses
        ]
        if is_fused and study.is_left_on(spells):
            sequences, picture = study.sequences(group.primaries, group.fault), group.picture
            sample = (spells and not spells[-1].pause_us and picture.last_pole) or picture.first
            sample = sample._replace(
                shots={name: study.last_shot(name) for name, _ in sequences.savers}
            )
            tripping = sequences.times.trips_us(sample).keys() - sequences.savers
            found += [(key, sample, None) for key in sorted(tripping) if key[0] != lower]
        for upper, sample, margin in found:
            pair = (lower, (upper[0], "") if upper[0] in fuses else upper)
            if margin and margin.spell.is_island and upper in group.picture.first.multiples:
                sample = group.picture.first  # a range is of the currents before the fuse blows
            races.setdefault(pair, []).append(
                _Race(_current_a(study, sample, upper), group, margin)
            )
    return races


def _is_on_other_quantity(study: CaseStudy, key: StageKey) -> bool:
    return key[0] not in study.survey.fuses and study.settings(key).function in _OTHER_QUANTITIES


def _current_a(study: CaseStudy, sample: FaultSample, upper: StageKey) -> float:
    """A range is of currents that can be read off a fuse's curve."""
    if _is_on_other_quantity(study, upper):
        return study.survey.measured(sample.fault)[upper[0]].largest_current_a
    return study.current_a(sample, upper)


def _required_us(study: CaseStudy, upper: StageKey) -> float:
    """The clearing curve of a fuse has the tolerances in it, so one above needs no more."""
    return 0 if upper[0] in study.survey.fuses else study.required_us


def _scaled(sample: FaultSample, factor: float) -> FaultSample:
    multiples = {key: factor * value for key, value in sample.multiples.items()}
    return sample._replace(multiples={key: value for key, value in multiples.items() if value > 1})


def _edge(fails: Callable[[float], bool], bad: float, good: float) -> float:
    for _ in range(12):
        middle = math.sqrt(bad * good)
        bad, good = (middle, good) if fails(middle) else (bad, middle)
    return good


def _graded_range_a(
    study: CaseStudy, upper: StageKey, races: list[_Race], bad: list[_Race]
) -> tuple[float, float] | None:
    """The widest range in which no sampled fault is lost, out to where the nearest ones turn."""
    lost_a = sorted({0, *(race.current_a for race in bad), math.inf})
    spans = [
        (good[-1] / good[0], good[0], good[-1], low_a, high_a)
        for low_a, high_a in pairwise(lost_a)
        if (good := sorted(r.current_a for r in races if low_a < r.current_a < high_a))
    ]
    if not spans:
        return None
    _, first_a, last_a, low_a, high_a = max(spans)

    def turns_at(lost_at_a: float, good_a: float, far_a: float) -> float:
        race = next((race for race in bad if race.current_a == lost_at_a), None)
        if race is None or race.margin is None or _is_on_other_quantity(study, upper):
            return good_a
        group, key = race.group, race.margin.upper
        sequences = study.sequences(group.primaries, group.fault)

        def fails(current_a: float) -> bool:
            spells = sequences.spells(group.scaled(lambda s: _scaled(s, current_a / lost_at_a)))
            if not any(key in spell.trips_us for spell in spells):
                return not spells
            margin = sequences.margin(spells, key, study.survey.load[key[0]])
            return margin.margin_us < _required_us(study, upper)

        # The nearest good sample may be of another type of fault, which turns sooner.
        if fails(good_a) and not fails(far_a):
            return _edge(fails, good_a, far_a)
        return _edge(fails, lost_at_a, good_a)

    middle_a = math.sqrt(first_a * last_a)
    return turns_at(low_a, first_a, middle_a), turns_at(high_a, last_a, middle_a)


def findings(study: CaseStudy) -> Iterator[CaseFinding]:
    for (lower, upper), races in _races(study).items():
        yield from _grading(study, lower, upper, races)
    for name in sorted(study.survey.fuses):
        yield from _saving(study, name)


def _grading(
    study: CaseStudy, lower: str, upper: StageKey, races: list[_Race]
) -> Iterator[CaseFinding]:
    def spare_us(race: _Race) -> float:
        return race.margin.margin_us if race.margin else -math.inf

    bad = [race for race in races if spare_us(race) < _required_us(study, upper)]
    least_arcs = min((race.group.arcs for race in bad), default=math.inf)
    severity: Severity = "warning" if least_arcs <= CREDIBLE_ARCS else "ok"
    severity = "violation" if least_arcs <= 1 else severity
    likely = [race for race in races if race.group.arcs <= 1]
    if severity == "ok" and not (likely and upper[0] in study.above(lower)):
        return
    graded_a = _graded_range_a(study, upper, races, bad)
    text = f"{stage_text(upper)} is not graded with {lower} at any current that it sees."
    if graded_a:
        text = (
            f"{stage_text(upper)} is graded with {lower} from "
            f"{amperes(graded_a[0])} to {amperes(graded_a[1])}."
        )
    advice, worst = "", min(likely or races, key=spare_us)
    deciding = worst
    if severity != "ok":
        lost = [race for race in bad if race.group.arcs <= max(least_arcs, 1)]
        deciding = min(lost, key=spare_us)
        low_a, high_a = min(r.current_a for r in lost), max(r.current_a for r in lost)
        currents = " to ".join(dict.fromkeys(map(amperes, (low_a, high_a))))
        kinds = "earth faults" if all(r.group.fault.kind == "L1-E" for r in lost) else "faults"
        likelihood = "solid or arcing" if severity == "violation" else "resistive"
        likelihood = (
            "low-voltage" if all(r.group.is_behind_transformer for r in lost) else likelihood
        )
        text += f" It does not wait for {lower} on {likelihood} {kinds} of {currents}."
        advice = _remedy(study, lower, upper, kinds == "earth faults")
        slower = ", or slow it down" * (upper in study.current_stages)
        advice = f"{advice[0].upper()}{advice[1:]}{slower}."
    # A margin of many seconds, at a current that hardly melts the fuse, would say nothing.
    spare = (
        margin_ms(spare_us(worst))
        if abs(spare_us(worst)) < 1e6 * study.criteria.longest_s
        else None
    )
    finding = Finding(
        "grading",
        severity,
        (lower, upper[0]),
        text,
        spare,
        (worst.margin.lower[1] if worst.margin else "", upper[1]),
        advice=advice,
        current_range_a=graded_a and (round(graded_a[0], 1), round(graded_a[1], 1)),
        fault=deciding.group.fault,
    )
    size = spare_us(worst) if severity != "ok" else 0
    yield CaseFinding(("grading", lower, upper), size, finding, ("grading", upper, "fuses"))


def _remedy(study: CaseStudy, lower: str, upper: StageKey, on_earth_faults: bool) -> str:
    if upper[0] in study.survey.fuses:
        return (
            f"fit a larger fuse at {upper[0]}{study.fuse_type_hint(upper[0], True)}, "
            f"or speed up {lower}"
        )
    smaller = f"fit a smaller fuse at {lower}{study.fuse_type_hint(lower, False)}"
    if is_earth_stage(study.settings(upper)) and on_earth_faults:
        return f"{smaller}, or accept the trip of {stage_text(upper)} with `saves_fuses: true`"
    if study.times.stages[upper].watching or _is_on_other_quantity(study, upper):
        return f"{smaller}, or make {stage_text(upper)} slower or less sensitive"
    if study.times.stages[upper].curve:
        return f"{smaller}, or give {stage_text(upper)} a higher pickup or a steeper curve"
    return f"{smaller}, or give {stage_text(upper)} an extremely inverse curve"


def _is_saved(study: CaseStudy, sequences: Sequences, group: FaultGroup, factor: float) -> bool:
    """Through all the shots in which a stage is meant to trip first."""
    sample = _scaled(group.picture.first, factor)
    spells = sequences.spells(group.picture._replace(first=sample, island=None, last_pole=None))
    fast = [s for s in spells if s.sample.shots == {} or sequences.savers & s.trips_us.keys()]
    if not fast or any(spell.ended_by not in sequences.savers for spell in fast):
        return False
    poles = {key for spell in fast for key in spell.trips_us if key[0] in group.primaries}
    return all(
        sequences.margin(fast, key, study.survey.load[key[0]]).margin_us > 0 for key in poles
    )


def _saving(study: CaseStudy, fuse: str) -> Iterator[CaseFinding]:
    own = study.groups_by_zone.get(frozenset([fuse]), ())
    groups = [group for group in own if group.arcs <= CREDIBLE_ARCS]
    if not groups:
        return
    for key in sorted(study.sequences(groups[0].primaries, groups[0].fault).savers):
        if not (seen := [g for g in groups if key in g.picture.first.multiples]):
            continue
        settings = study.settings(key)
        if not settings.shots or study.last_shot(key[0]) in settings.shots:
            message = (
                f"{stage_text(key)} trips ahead of {fuse} in its last shot too, so a permanent "
                f"fault that {fuse} does not clear first cuts off all that {key[0]} feeds."
            )
            advice = "Accept this, or list its `shots` and add a slower stage for the others."
            slowest = min(seen, key=lambda group: group.current_a)  # for the fuse to melt
            finding = Finding(
                "fuse_saving",
                "warning",
                (fuse, key[0]),
                message,
                None,
                ("", key[1]),
                advice=advice,
                fault=slowest.fault,
            )
        elif melting := [group for group in seen if group.current_a]:
            finding = _saved_range(study, fuse, key, melting)
        else:
            continue
        size = (finding.current_range_a or (0, 0))[1] if study.is_normal else math.inf
        yield CaseFinding(("fuse_saving", fuse, key), size, finding, ("fuse_saving", key))


def _saved_range(study: CaseStudy, fuse: str, key: StageKey, seen: list[FaultGroup]) -> Finding:
    # A fuse that is saved is early, and its saver late.
    sequences = study.sequences(seen[0].primaries, seen[0].fault, late=frozenset(key[:1]))
    largest = max(seen, key=lambda group: group.current_a)
    most_a, least_a = largest.current_a, min(group.current_a for group in seen)
    saved_a: float | None = most_a
    message = (
        f"{stage_text(key)} saves {fuse} up to {amperes(most_a)}, the largest fault behind it."
    )
    if not _is_saved(study, sequences, largest, 1):
        steps_a = [most_a * (least_a / most_a) ** (step / 8) for step in range(1, 9)]
        saved_a = next(
            (a for a in steps_a if _is_saved(study, sequences, largest, a / most_a)), None
        )
        message = (
            f"{stage_text(key)} does not save {fuse}: it melts first for every solid or arcing "
            f"fault behind it, from {amperes(least_a)} to {amperes(most_a)}."
        )
        if saved_a:
            saved_a = _edge(
                lambda a: not _is_saved(study, sequences, largest, a / most_a), most_a, saved_a
            )
            message = (
                f"{stage_text(key)} saves {fuse} up to {amperes(saved_a)}; "
                f"faults behind it reach {amperes(most_a)}."
            )
    advice = "" if saved_a else f"Fit a larger or slower fuse at {fuse}, or accept that it blows."
    if not study.settings(key).saves_fuses:
        advice = (
            "If that is intended, give it `saves_fuses: true`, or runs "
            f"call its trip unselective. {advice}"
        )
    return Finding(
        "fuse_saving",
        "warning" if advice else "ok",
        (fuse, key[0]),
        message,
        stages=("", key[1]),
        advice=advice.strip(),
        current_range_a=(round(least_a, 1), round(saved_a, 1)) if saved_a else None,
        fault=largest.fault,
    )


def time_floors(study: CaseStudy) -> Iterator[Bound]:
    for (lower, upper), races in _races(study).items():
        for most_arcs, rank in ((1, Rank.SELECTIVE), (CREDIBLE_ARCS, Rank.PREFERRED)):
            found = [r for r in races if r.margin and r.group.arcs <= most_arcs]
            if found and upper in study.current_stages:
                race = max(
                    found,
                    key=lambda r: (
                        study.time_for(r.margin, study.required_us) if r.margin else ("", 0)
                    ),
                )
                assert race.margin is not None
                first = race.margin.lower
                name = lower if first[0] == lower else stage_text(first)
                because = f"to wait for {name} at {amperes(race.current_a)}"
                remedy = _remedy(study, lower, upper, race.group.fault.kind == "L1-E")
                yield from study.waits_for("grading", race.margin, because, rank, remedy)
