"""A line differential may be blocked at any time, so each operating case is judged without it."""

from typing import NamedTuple

from feedersim.model.distance import Distance
from feedersim.model.operating_case import NORMAL_CASE, OperatingCase
from feedersim.model.scheme import Device, Scheme, stages_of
from feedersim.model.stages import BreakerFailure, CurrentStage, Stage
from feedersim.protection.differentials import (
    differential_ways,
    remotes_of,
    with_differentials_blocked,
)
from feedersim.simulation.operating_cases import operating_cases_of


class JudgedCase(NamedTuple):
    case: OperatingCase
    blocked: frozenset[str] = frozenset()  # the devices whose differential is


def sees_beyond_its_line(device: Device) -> bool:
    """Whether a stage other than a differential trips it for a short circuit."""
    return any(
        isinstance(stage, CurrentStage | Distance) and not isinstance(stage, BreakerFailure)
        for stage in stages_of(device).values()
        if stage.trips_switch and not stage.only_without_vt
    )


def pairs_with_fall_back(scheme: Scheme) -> list[tuple[str, str]]:
    """Of the others there is nothing to judge once they are blocked, and `fallback` says so."""
    pairs = (way for way in differential_ways(scheme) if way[0] < way[1])
    return [x for x in pairs if any(sees_beyond_its_line(scheme.devices[name]) for name in x)]


def judged_cases(scheme: Scheme) -> dict[str, JudgedCase]:
    """The normal one comes first. In that, each of several differentials is also blocked alone."""
    cases, pairs = operating_cases_of(scheme), pairs_with_fall_back(scheme)
    found = {name: JudgedCase(case) for name, case in cases.items()}

    def add(name: str, what: str, ends: frozenset[str]) -> None:
        description = f"As {name}, with the {what} blocked."
        case = cases[name].model_copy(update={"description": description})
        found[f"{name}, {what} blocked"] = JudgedCase(case, ends)

    for name in cases if pairs else ():
        add(name, "differential" + "s" * (len(pairs) > 1), frozenset().union(*pairs))
    for pair in pairs if len(pairs) > 1 else ():
        add(NORMAL_CASE, f"differential of {pair[0]}", frozenset(pair))
    return found


def operating_case_of(name: str, judged: JudgedCase) -> str:
    """The name that a scenario knows, which does not say what is blocked."""
    return name.rpartition(", differential")[0] if judged.blocked else name


def without_idle_fall_backs(scheme: Scheme) -> Scheme:
    """A differential whose other end is out of service is blocked, and its fall-back works."""
    working = {name for name, _ in differential_ways(scheme)}
    scheme = with_differentials_blocked(scheme, remotes_of(scheme).keys() - working)

    def change(name: str, _: str, stage: Stage) -> Stage:
        is_off = name in working and stage.only_without_differential
        return stage.model_copy(update={"enabled": False}) if is_off else stage

    return scheme.with_stages(change) if working else scheme
