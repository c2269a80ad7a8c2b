"""What the criteria cannot judge is named: `setting_group`, `automation` and `motors`."""

from collections.abc import Iterator

from feedersim.model.conditions import signals_in
from feedersim.model.operating_case import NORMAL_CASE
from feedersim.model.scheme import Scheme, groups_of
from feedersim.simulation.setting_groups import group_at_rest
from feedersim.studies.grading.findings import Finding
from feedersim.wording import listed, listed_briefly

_MOST_NAMED = 8


def automated(scheme: Scheme) -> list[str]:
    return [
        name
        for name, device in scheme.devices.items()
        if getattr(device, "open_when", None) or getattr(device, "close_when", None)
    ]


def unjudged(scheme: Scheme, states: list[list[str]]) -> Iterator[Finding]:
    """`states` has the devices that are open in each operating case."""
    yield from _groups(scheme, states)
    if motors := list(scheme.network.motors):
        message = (
            "What these motors feed into a fault for its first few cycles is not in the currents "
            f"that are judged: {listed_briefly(motors, _MOST_NAMED)}."
        )
        advice = "Check stages without delay against `faults --bus`, which counts the motors."
        yield Finding("motors", "warning", (), message, case=NORMAL_CASE, advice=advice)
    if names := automated(scheme):
        message = (
            f"It is not judged whether `open_when` and `close_when` switch {listed(names)} only "
            "when they should."
        )
        advice = "Test that with scenarios that state who may lose supply."
        yield Finding(
            "automation", "warning", tuple(names), message, case=NORMAL_CASE, advice=advice
        )


def _groups(scheme: Scheme, states: list[list[str]]) -> Iterator[Finding]:
    for name, device in scheme.devices.items():
        in_force = {group_at_rest(device, opened) for opened in states}
        for key, group in groups_of(device).items():
            if any(signal.stage for signal in signals_in(group.condition)):
                message = (
                    f"The setting group '{key}' of {name} can change during a fault. That is not "
                    "judged, so the margins and bounds here do not hold for such faults."
                )
                advice = "Test it with `sweep`, or use `accelerate` or `block`, which are judged."
            elif key not in in_force:
                message = (
                    f"The setting group '{key}' of {name} is in force in no operating case, so its "
                    "stages were not judged."
                )
                advice = f"Add a case to `operating_cases` in which `{group.when}` holds."
            else:
                continue
            yield Finding(
                "setting_group", "warning", (name,), message, case=NORMAL_CASE, advice=advice
            )
