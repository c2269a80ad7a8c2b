"""Rows of lines and of switches, added to the network."""

import re
from collections.abc import Mapping

from feedersim.exchange.networks.network_builder import MOST_OVERHEAD_NF_PER_KM, NetworkBuilder
from feedersim.exchange.networks.tables.buses import TableVoltages
from feedersim.exchange.networks.tables.collection import TableCollection, some
from feedersim.exchange.networks.tables.conductors import LineFigureReader, LineFigures
from feedersim.exchange.networks.tables.rows import TableRow
from feedersim.exchange.networks.tables.units import words
from feedersim.files.errors import InputError, warn

_MAX_PARALLEL = 50
_SWITCH_WORDS = {"switch", "sw", "breaker", "disconnector", "jumper"}
_NO_LINE = re.compile(r"transformer|trafo|xfmr?|regulator|reg")


def parallel_count(tables: TableCollection, row: TableRow) -> int:
    count = row.values.get("parallel", 1)
    if count % 1 or not 1 <= count <= _MAX_PARALLEL:
        tables.refuse(row, "parallel", f"must be a whole number from 1 to {_MAX_PARALLEL}")
        return 1
    return int(count)


def _described_by(row: TableRow, *keys: str) -> set[str]:
    return {word for key in keys for word in words(row.values.get(key, ""))}


def is_open(row: TableRow) -> bool:
    return bool(row.values.get("off", _described_by(row, "type") & {"tie", "open"}))


def add_lines(tables: TableCollection, voltages: TableVoltages) -> None:
    reader = LineFigureReader(tables, voltages)
    tables.stop_on_problems()
    without_impedance = []
    for row in tables.rows["lines"]:
        values, described = row.values, _described_by(row, "type", "conductor")
        if any(map(_NO_LINE.fullmatch, described)):
            message = "this is no line; move a transformer to a table of transformers"
            tables.refuse(row, "conductor" if "conductor" in values else "type", message)
            continue
        if values["from"] == values["to"]:
            tables.refuse(row, "to", f"both ends are at '{values['to']}'; change one")
            continue
        is_switch = described & _SWITCH_WORDS and not any(
            value for key, value in values.items() if re.match(r"[rx]_|km$", key)
        )
        try:
            line = None if is_switch else reader.of_line(row)
        except InputError as error:
            tables.problems += error.problems
            continue
        if line:
            _add_line(tables, row, line)
        else:
            name = _add_switch(tables, row)
            without_impedance += [] if is_switch else [name]
    if without_impedance:
        warn(f"a line without length or impedance is taken as a switch: {some(without_impedance)}")
    on_lines = {frozenset((r.values["from"], r.values["to"])): r for r in tables.rows["lines"]}
    names = {tables.builder.origins["lines", name]: name for name in tables.builder.data["lines"]}
    placed: dict[tuple[str, str], str] = {}
    for row in tables.rows["switches"]:
        line_row = on_lines.get(frozenset((row.values["from"], row.values["to"])))
        if line_row and (name := names.get((line_row.file, line_row.row), "")):
            # Beside the line it would bridge it, or leave it closed.
            place = name, row.values["to"]
            if place in placed:  # such as a breaker and its disconnector
                tables.builder.data["switches"][placed[place]]["normally_open"] |= is_open(row)
                continue
            switch = {"line": name, "at": row.values["to"], "normally_open": is_open(row)}
            placed[place] = tables.add("switches", row, f"{name} switch", switch)
        else:
            _add_switch(tables, row)
    _warn_of_loops(tables)


def _fallback_name(row: TableRow) -> str:
    return f"{row.values['from']}-{row.values['to']}"


def _add_switch(tables: TableCollection, row: TableRow) -> str:
    switch = {key: row.values.get(key) for key in ("from", "to", "phases")}
    if row.values.get("name") in tables.builder.data["lines"]:  # both are often numbered from 1
        row = TableRow(row.file, row.row, row.values | {"name": f"switch {row.values['name']}"})
    return tables.add(
        "switches", row, _fallback_name(row), switch | {"normally_open": is_open(row) or None}
    )


def _add_line(tables: TableCollection, row: TableRow, line: LineFigures) -> None:
    builder, values = tables.builder, row.values
    figures, count = dict(line.figures), parallel_count(tables, row)
    phases = figures.pop("phases", None)
    guesses = {key: (figures.pop(key), how) for key, how in line.assumed.items() if key != "km"}
    if not line.conductor:
        # The builder would look for a cable in the conductor's name, which here is the line's.
        c_nf_per_km = 0 if "km" in line.assumed else figures.get("c_nf_per_km", 0)
        cable = c_nf_per_km > MOST_OVERHEAD_NF_PER_KM
        guesses["cable"] = cable, "a cable, by its capacitance" if cable else "overhead"
    title = line.conductor or values.get("name", _fallback_name(row))
    conductor = builder.conductor(f"{title} x {count}" if count > 1 else title, figures)
    if count > 1:
        tables.circuits[conductor] = count
    builder.origins.setdefault(("conductors", conductor), (row.file, row.row))
    for key, (value, how) in guesses.items():
        builder.assume("conductors", conductor, key, value, how)
    section = {"conductor": conductor, "km": line.km}
    item = {"from": values["from"], "to": values["to"], "sections": [section], "phases": phases}
    name = tables.add("lines", row, _fallback_name(row), item)
    if how := line.assumed.get("km", ""):
        section["assumed"] = ["km"]
        builder.note_assumption("lines", name, "km", how)
    if is_open(row):
        tie = {"line": name, "at": values["to"], "normally_open": True}
        builder.add("switches", f"{name} tie", tie)


def combine_circuits(builder: NetworkBuilder, circuits: Mapping[str, int]) -> None:
    """Make each conductor that of all its circuits, once the gaps are filled for a single one."""
    for name, count in circuits.items():
        figures = builder.data["conductors"][name]
        for key in figures:
            if key.endswith(("ohm_per_km", "nf_per_km", "rating_a")):
                factor = 1 / count if "ohm" in key else count
                figures[key] = float(f"{figures[key] * factor:.12g}")


def _warn_of_loops(tables: TableCollection) -> None:
    """Published feeders often list their ties among the lines, with nothing to mark them."""
    pairs, doubled, closing = set(), [], []
    opened = {
        frozenset((r.values["from"], r.values["to"])) for r in tables.rows["switches"] if is_open(r)
    }
    marked = {row.file for row in tables.rows["lines"] if is_open(row)}
    group: dict[str, str] = {}

    def root(bus: str) -> str:
        while (parent := group.get(bus, bus)) != bus:
            group[bus] = group.get(parent, parent)
            bus = group[bus]
        return bus

    for row in tables.rows["lines"]:
        first, second = row.values["from"], row.values["to"]
        if (pair := frozenset((first, second))) in pairs:
            doubled.append(row)
        elif not is_open(row) and pair not in opened:
            if root(first) == root(second) and row.file not in marked:
                closing.append(row)
            group[root(first)] = root(second)
        pairs.add(pair)
    for rows, message in (
        (doubled, "a second line between these buses; it is taken as parallel"),
        (closing, "this line closes a ring; if it is a tie, mark it in a column `open`"),
    ):
        if rows:
            more = f" (likewise {len(rows) - 1} more)" if len(rows) > 1 else ""
            warn(str(rows[0].problem("", message + more)))
