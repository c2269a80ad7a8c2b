"""A table of settings, a row for each stage, as the devices of a scheme."""

from collections.abc import Iterator, Sequence

from feedersim.exchange.networks.network_builder import Item, NetworkBuilder
from feedersim.exchange.networks.tables.rows import TableRow
from feedersim.files.errors import InputError, Problem
from feedersim.model.network import Network
from feedersim.model.network.connectivity import feeding_ends

_STAGE_KEYS = ("function", "pickup_a", "delay_s", "curve", "tms", "direction")


def devices_of(
    table_rows: Sequence[TableRow], network: Network, builder: NetworkBuilder
) -> dict[str, Item]:
    devices: dict[str, Item] = {}
    problems: list[Problem] = []
    for table_row in table_rows:
        name = table_row.values["device"]
        builder.origins.setdefault(("devices", name), (table_row.file, table_row.row))
        problems += _add_row(devices.setdefault(name, {}), table_row)
    if problems:
        raise InputError(problems)
    supplied_at, _ = feeding_ends(network)
    for name, device in devices.items():
        guesses = (
            ("kind", "relay", "relay"),
            ("at", supplied_at.get(device["line"], "?"), "its line's supplied end"),
        )
        for key, value, text in guesses:
            if key not in device:
                device |= {key: value, "assumed": [*device.get("assumed", ()), key]}
                builder.note_assumption("devices", name, key, text)
    return devices


def _add_row(device: Item, table_row: TableRow) -> Iterator[Problem]:
    values = table_row.values
    own: Item = {key: values[key] for key in ("kind", "line", "at", "counts") if key in values}
    if "dead_times_s" in values:
        own["reclose"] = {"dead_times_s": values["dead_times_s"]}
    for key, value in own.items():
        if device.setdefault(key, value) != value:
            yield table_row.problem(key, "differs from an earlier row of this device")
    stage = {key: values[key] for key in _STAGE_KEYS if values.get(key) is not None}
    if device.get("kind") == "sectionalizer":
        if stage.pop("function", "") == "earth_fault" and "pickup_a" in stage:
            stage["earth_pickup_a"] = stage.pop("pickup_a")
        device |= stage
    elif stage:
        stages = device.setdefault("stages", {})
        title = values.get("stage", f"stage{len(stages) + 1}")
        if title in stages:
            yield table_row.problem("stage", f"this device already has '{title}'; rename one")
        if "function" not in stage:
            yield table_row.problem("function", "write overcurrent or earth_fault")
        stages[title] = stage
