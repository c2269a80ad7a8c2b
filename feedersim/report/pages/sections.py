"""Sections that many pages have: grading along a path, settings, and how to reproduce it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from feedersim.files.errors import key_text
from feedersim.loading.saving import inputs_of
from feedersim.model.base import Model, assumed_values
from feedersim.model.fault_types import wires_text
from feedersim.model.network.phasing import ALL_POLES
from feedersim.model.scenario import Scenario
from feedersim.model.scheme import (
    Breaker,
    Fuse,
    Scheme,
    Sectionalizer,
    automations_of,
    groups_of,
    stages_of,
)
from feedersim.model.stages import Stage
from feedersim.protection.functions import FUNCTIONS
from feedersim.report.figures.grading import time_current, time_distance
from feedersim.report.pages.page import PageSection, Picture
from feedersim.report.text.inputs import fingerprint
from feedersim.report.text.table import Table
from feedersim.simulation.simulator import Simulator
from feedersim.studies.grading.feeder_path import for_curves, path_to
from feedersim.version import __version__
from feedersim.wording import unit_of

_MAX_ROWS = 500


def truncated_table(columns: list[str], rows: list[list[str]], note: str = "") -> Table:
    if len(rows) > _MAX_ROWS:
        note = f"{note} The first {_MAX_ROWS} of {len(rows):,} rows are shown.".strip()
    return Table(columns, rows[:_MAX_ROWS], note)


def grading_sections(simulator: Simulator, lines: Sequence[str]) -> Iterator[PageSection]:
    simulator = for_curves(simulator)
    for number, line in enumerate(lines, start=1):
        feeder_path = path_to(simulator, line)
        suffix = f"-{number}" if len(lines) > 1 else ""
        on_path = [spec for spec in simulator.specs if spec.name in feeder_path.devices]
        if any(
            stage.pickup_a and not stage.only_without_vt
            for spec in on_path
            for stage in spec.stages
        ):
            yield PageSection(
                f"Grading on the path to {line}",
                "A solid curve is the trip of one device in its slowest shot. A margin is what is "
                "left of the gap between two curves, once the lower breaker has opened and the "
                "upper stage has reset. Loads and fault currents are those of one state of the "
                "network. Damage adds up over all shots and the breaker's opening time, so a "
                "curve below a damage curve does not prove that the plant is safe.",
                Picture(f"time-current{suffix}", partial(time_current, feeder_path)),
            )
        if on_path:
            yield PageSection(
                text="The devices along the path in the first shot, with messages taking their "
                "link's usual delay.",
                picture=Picture(f"time-distance{suffix}", partial(time_distance, feeder_path)),
            )


def _value(value: Any) -> str:
    if isinstance(value, Model):
        value = {
            key: item for key, item in value.as_data().items() if key != "assumed"
        } or "the defaults"
    if isinstance(value, dict):
        return ", ".join(f"{key}: {_value(item)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        return ("; " if any(isinstance(v, Model) for v in value) else ", ").join(map(_value, value))
    return f"{value:g}" if isinstance(value, float) else str(value)


def _stage_row(stage: Stage) -> list[str]:
    data = stage.as_data()
    given = [key for key in FUNCTIONS[stage.function].pickups if getattr(stage, key) is not None]
    pickup = ""
    for key in given[:1]:
        data.pop(key, None)
        pickup = f"{getattr(stage, key):g} {unit_of(key)}"
    if data.get("curve"):
        time = f"{data.pop('curve')} × {data.pop('tms'):g}"
    elif stage.delay_s is None:
        time = f"τ = {data.pop('time_constant_s'):g} s"
    else:
        time = f"{stage.delay_s:g} s"
    if points := data.get("points"):
        data["points"] = [f"{time_s:g} s at {multiple:g}×" for multiple, time_s in points]
    rest = {
        k: v
        for k, v in data.items()
        if k not in ("function", "delay_s", "assumed", "when", "hold_s", *stage.gates)
    }
    notes = [_value({key: value for key, value in rest.items() if value is not None})]
    for role, gate in stage.gates.items():
        after = (
            f" to {stage.accelerate.delay_s:g} s"
            if stage.accelerate is gate and stage.accelerate
            else ""
        )
        hold = f", held {gate.hold_s:g} s" if gate.hold_s else ""
        notes.append(f"{role}{after} when {gate.when}{hold}")
    return [stage.function.replace("_", " "), pickup, time, "; ".join(filter(None, notes))]


def settings_sections(simulator: Simulator, only: str | None = None) -> Iterator[PageSection]:
    devices, stages = [], []
    for name, device in simulator.devices.items():
        if only not in (None, name):
            continue
        more = ""
        if isinstance(device, Breaker) and device.reclose:
            reclose = device.reclose
            more = f"dead times {_value(reclose.dead_times_s) or 'none'} s"
            more += f"; reclaim {reclose.reclaim_s:g} s"
            more += f"; started by {_value(reclose.started_by)}" if reclose.started_by else ""
            more += "; sequence coordination" if reclose.sequence_coordination else ""
        elif isinstance(device, Sectionalizer):
            earth = f" or {device.earth_pickup_a:g} A to earth" if device.earth_pickup_a else ""
            more = f"{device.counts} counts, at {device.pickup_a:g} A{earth}"
        elif isinstance(device, Fuse):
            more = f"melts from {device.melting[0][0]:g} A; cools in {device.cooling_s:g} s"
            more = f"{device.type}, with generic curves; {more}" if device.type else more
        rules = [
            f"{role}s {rule.delay_s:g} s after {rule.when}"
            for role, rule in automations_of(device).items()
        ]
        rules += [f"group {key} when {group.when}" for key, group in groups_of(device).items()]
        more = "; ".join(filter(None, (more, *rules)))
        if scatter := simulator.scatters.get(name):
            more = "; ".join(filter(None, (more, f"scatter {_value(scatter)}")))
        place = getattr(device, "line", None) or getattr(device, "transformer", "")
        timing = device.timing
        times = " / ".join(
            f"{ms:g}" for ms in (timing.pickup_ms, timing.reset_ms, timing.open_ms, timing.close_ms)
        )
        poles = simulator.topology.phasing.of_line.get(getattr(device, "line", ""), ALL_POLES)
        where = f"{place} at {device.at}" + f", {wires_text(poles)} only" * (0 < len(poles) < 3)
        devices.append([name, device.kind.replace("_", " "), where, times, more])
        stages += [[name, key, *_stage_row(stage)] for key, stage in stages_of(device).items()]
    yield PageSection(
        "Settings",
        table=truncated_table(
            ["Device", "Kind", "Place", "Pickup / reset / open / close (ms)", "More"], devices
        ),
    )
    if stages:
        yield PageSection(
            table=truncated_table(
                ["Device", "Stage", "Function", ">Pickup", ">Time", "More"], stages
            )
        )


def provenance(
    subjects: Sequence[Scheme | Scenario], facts: Mapping[str, object]
) -> Iterator[PageSection]:
    files = {path.resolve(): path for path in inputs_of(*subjects)}
    rows = [["feedersim", __version__], *(["Input", fingerprint(path)] for path in files.values())]
    if any(subject.path is None for subject in subjects):
        rows.append(["Input", "given from Python, not as a file"])
    rows += [[name, str(value)] for name, value in facts.items()]
    yield PageSection("To reproduce this page", table=truncated_table(["What", "Value"], rows))

    assumed: dict[str, dict[str, Any]] = defaultdict(dict)
    for subject in subjects:
        scheme = subject.scheme if isinstance(subject, Scenario) else subject
        for path, value in assumed_values(scheme):
            assumed[key_text(path[:-1]) or "scheme"][str(path[-1])] = value
    marked = [[where, _value(values)[:400]] for where, values in assumed.items()]
    count = sum(map(len, assumed.values()))
    if marked:
        text = "The inputs mark these as guesses, and the results rest on them."
        yield PageSection(
            f"Assumed values ({count:,})",
            text,
            table=truncated_table(["Where", "What"], marked),
            folded=True,
        )
    else:
        yield PageSection("Assumed values", "The inputs mark none.")
