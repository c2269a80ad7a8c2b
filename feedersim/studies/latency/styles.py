"""How a scheme uses its messages, and the same scheme without them."""

from collections.abc import Iterator
from typing import Literal

from feedersim.model.conditions import signals_in
from feedersim.model.scheme import Scheme, stages_of
from feedersim.model.stage_base import Gate
from feedersim.model.stages import CurrentStage, Stage
from feedersim.protection.conditions import compile_condition

Style = Literal["absence", "permissive", "blocking"]


def needs_a_message(device: str, gate: Gate) -> bool:
    """Whether a condition is false as long as no other device has signalled anything."""
    signals = signals_in(gate.condition)
    silence = {signal: None if signal.device == device else False for signal in signals}
    return compile_condition(gate.condition)(silence) is False


def styles_of(scheme: Scheme) -> list[Style]:
    """A scheme counts as permissive only if all of it is."""
    found = list(dict.fromkeys(_styles(scheme)))
    return [style for style in found if style != "permissive"] or found


def _styles(scheme: Scheme) -> Iterator[Style]:
    for name, device in scheme.devices.items():
        for stage in (each for each in stages_of(device).values() if each.trips_switch):
            for role, gate in stage.gates.items():
                if all(signal.device == name for signal in signals_in(gate.condition)):
                    continue
                if needs_a_message(name, gate) != (role == "block"):
                    yield "permissive"
                else:
                    yield "blocking" if role == "block" else "absence"


def graded_by_time(scheme: Scheme) -> Scheme:
    """With no acceleration, and without the fast stages that have a slower one beside them."""

    def slowed(name: str, _: str, stage: Stage) -> Stage:
        others = stages_of(scheme.devices[name]).values()
        plain = [each for each in others if each.trips_switch and not (each.block or each.release)]
        is_blocked_twin = stage.block and any(_picks_up_alike(stage, each) for each in plain)
        is_released = stage.release and needs_a_message(name, stage.release)
        is_spare = is_blocked_twin or (is_released and any(_covers(x, stage) for x in plain))
        return stage.model_copy(update={"signal_only": True}) if is_spare else stage

    return scheme.without_acceleration().with_stages(slowed)


def _covers(stage: Stage, other: Stage) -> bool:
    is_alike = isinstance(stage, CurrentStage) and stage.function == other.function
    return is_alike and getattr(stage, "pickup_a", 0) <= getattr(other, "pickup_a", 0)


def _picks_up_alike(stage: Stage, other: Stage) -> bool:
    keys = ("function", "pickup_a", "direction")
    return hasattr(stage, "pickup_a") and all(
        getattr(stage, key, None) == getattr(other, key, None) for key in keys
    )
