"""What to say of columns that are not understood, and the flags that would probably do."""

import re
import shlex
from collections.abc import Sequence
from dataclasses import replace
from enum import Enum
from statistics import median

from feedersim.exchange.networks.tables.cells import NO_VALUE, figure_and_unit
from feedersim.exchange.networks.tables.header import NUMBER_START, Title, titles_of
from feedersim.exchange.networks.tables.sheets import HEADER_WITHIN_ROWS, Sheet, text_of
from feedersim.exchange.networks.tables.states import CLOSED, NO, OPEN, YES
from feedersim.exchange.networks.tables.titles import Meaning, meaning_of
from feedersim.exchange.networks.tables.units import (
    ALL_UNITS,
    IMPEDANCE_UNITS,
    KM,
    KV,
    KVAR,
    KW,
    PER_UNIT,
    POWER_UNITS,
    normalised,
    units_in,
    words,
)
from feedersim.files.table_cells import cell_number, without_grouping

Texts = Sequence[str]

_MAX_TITLES = 24
_SAMPLE_ROWS = 200


class Bearing(Enum):
    """Of an unknown column on the currents. The value is the reason that is given for it."""

    NONE = "it has no bearing on currents"
    UNKNOWN = "an unknown column"
    POSSIBLE = "not read, though it may change currents; say what it holds with --column"
    LIKELY = "looks as if it changes currents, but is not understood"


_REMARKS = re.compile(r"notes?|comments?|remarks?|description")
_HARMLESS = re.compile(
    r"owner|area|zone|region|date|year|cost|loss(es)?|drop|results?|loading|flow|extendable|pfe"
    r"|vm|va|angle|[vpq]m(in|ax)|ang(min|max)|rate[bc]?|unnamed|index|coord|subnet"
)
_COUNTER = re.compile(r"((line|branch|section|serial|s|sl|sr) )?(no|nr|number)")
_STATE = re.compile(
    r"status|state|service|open|closed|ties?|switch(ed)?|(dis)?connected|energi[sz]ed|parallel"
    r"|circuits|cables|systems|phases?|ph|scaling"
)
_SERIES = r"[rxzb]|impedance|resistance|reactance|susceptance|capacitance|mutual"
_ELECTRICAL = {
    "lines": f"{_SERIES}|length|tap|ratio|shift|voltage|kv",
    "conductors": _SERIES,
    "transformers": f"{_SERIES}|tap|ratio|[uv]kr?|neutral|earthing|grounding|[rx]n",
    "sources": f"{_SERIES}|ik|isc|sk|ssc|mvasc|fault|ka|mva|kw|mw|earthing|grounding",
    "generators": f"{_SERIES}|xd|ik|isc",
}
_DOUBTFUL = re.compile("|".join([*_ELECTRICAL.values(), "gs|bs|ip|iq|ct|load|power|demand"]))
_GENERATION = re.compile(r"gen|generat(or|ion)|pv|solar|photovoltaic|wind|dg")
_OF_TAP_CHANGER = {"min", "max", "step", "neutral", "side"}
_SAYS_OPEN = re.compile(r"\b(open|tie|out of service|N\.O\b|N/O)\b", re.IGNORECASE)
_UNMISTAKABLY_OPEN = OPEN - {"off", "out"}


def bearing_of(table: str, title: Title, cells: Texts) -> Bearing:
    values = {cell for cell in cells if cell and cell.lower() not in NO_VALUE}
    if not title.text and (title.place == 0 or not values):  # pandas saves its index so
        return Bearing.NONE
    parts, spelt = words(title.text), {normalised(value) for value in values}

    def says(pattern: re.Pattern[str] | str) -> bool:
        return any(re.fullmatch(pattern, word) for word in parts)

    if table == "lines" and any(_SAYS_OPEN.search(value) for value in values):
        is_state = spelt & _UNMISTAKABLY_OPEN and not says(_REMARKS)
        return Bearing.LIKELY if is_state else Bearing.POSSIBLE
    # Beside PQ, PV is a kind of bus.
    if table == "loads" and "pq" not in spelt and any(map(_GENERATION.fullmatch, spelt)):
        return Bearing.POSSIBLE if says(_REMARKS) else Bearing.LIKELY
    numbers = {cell_number(value) for value in values}
    if says(_REMARKS) or says(_HARMLESS) or numbers == {0} or _COUNTER.fullmatch(" ".join(parts)):
        return Bearing.NONE
    units = {title.unit_below, *units_in(title.text)}
    are_flags = all(len(word) == 1 or word in YES | NO | OPEN | CLOSED for word in spelt)
    if values and numbers != {1} and not ("tap" in parts and _OF_TAP_CHANGER & {*parts}):
        if says(_STATE) and are_flags and table != "settings":
            return Bearing.LIKELY
        telling = {*IMPEDANCE_UNITS, *((*KM, *PER_UNIT) if table == "lines" else ())}
        if (
            table in _ELECTRICAL
            and all(NUMBER_START.match(value) for value in values)
            and (says(_ELECTRICAL[table]) or {unit for unit in units if len(unit) > 1} & telling)
        ):
            return Bearing.LIKELY
    if values and (says(_STATE) or says(_DOUBTFUL) or units & {*POWER_UNITS, *KV, *KM, *PER_UNIT}):
        return Bearing.POSSIBLE
    return Bearing.UNKNOWN


def flag(title: Title, key: str) -> str:
    header = f"{title.sheet}:{title.label}" if title.sheet else title.label
    return f"--column {shlex.quote(f'{header}={key}')}"


def _figure_in(cell: str) -> float | None:
    return cell_number(without_grouping(figure_and_unit(cell)[0]))


def key_with_unit(meaning: Meaning, cells: Texts, per_length: bool = False) -> str:
    """The likeliest key of a column without a unit, by the size of its figures."""
    figures = (_figure_in(cell) for cell in cells[:_SAMPLE_ROWS])
    sizes = [abs(figure) for figure in figures if figure] or [1]
    key, usual, most = meaning.key, median(sizes), max(sizes)
    if per_length and f"{key}_per_km" in meaning.quantity.keys:
        return f"{key}_per_km"
    if key == "km":
        return "length_m" if usual > 30 else key
    if key.endswith("kv"):
        return f"{key.removesuffix('kv') or 'voltage_'}v" if usual >= 380 else key
    if key == "mva":
        return "s_va" if most > 1e5 else "s_kva" if usual > 100 else key
    if key == "gen_kw":
        return "gen_mw" if most < 10 else key
    if key in ("kw", "kvar"):
        in_watts = {"kw": "p_w", "kvar": "q_var"}[key]
        return in_watts if most > 1e5 else f"m{key[1:]}" if most < 10 else key
    if key == "rated_kw":
        return "rated_mw" if most < 50 or meaning.name == "pnom" else key
    return key


_STEMS = {
    "from": "from.*|send.*|start.*|begin.*|orig.*|src|source|up.*|anfang.*|head|desde",
    "to": "to|tobus|rec.*|end.*|dest.*|dst|target|down.*|tail|hasta",
    "r_ohm": "r|res|resis.*|wider.*",
    "x_ohm": "x|rea|reac|react|reactan.*|reakt.*",
    "km": "len.*|lng|dist.*|longitud|longueur|lung.*|span",
    "conductor": "cond.*|wire",
    "kvar": "q|reactive|blind.*",
    "kw": "p|load|power|demand|active|leistung",
    "bus": "bus.*|nod.*|station|substation|site|point",
}


def _key_by_name(title: Title) -> str:
    parts = words(title.text)
    units = [unit for unit in (title.unit_below, *units_in(title.text)) if unit]
    if any(map(_GENERATION.fullmatch, parts)) and (not units or units[0] in KW):
        return "gen_kw"
    for key, known in (("km", KM), ("kvar", KVAR), ("kw", KW), ("kv", KV)):
        if units and units[0] in known:
            return key
    for key, stems in _STEMS.items():
        if any(re.fullmatch(stems, word) for word in parts):
            return key
    return ""


def _likely_ends(columns: Sequence[Texts], free: Sequence[int]) -> tuple[int, int] | None:
    """Two columns side by side that share names, but never in one row."""
    pairs = [
        (place, place + 1)
        for place in free
        if place + 1 in free
        and not any(re.fullmatch(r"\d*[.,]\d+|", c) for c in (*columns[place], *columns[place + 1]))
        and all(a != b for a, b in zip(columns[place], columns[place + 1], strict=True))
        and {*columns[place]} & {*columns[place + 1]}
    ]
    return pairs[-1] if pairs else None


def probable_flags(titles: Sequence[Title], columns: Sequence[Texts]) -> list[str]:
    keys: dict[int, str] = {}
    understood: set[int] = set()
    for title in titles:
        known = meaning_of("lines", title.text, title.unit_below)
        if known := known or meaning_of("loads", title.text, title.unit_below):
            keys[title.place] = known.quantity.key
            understood |= set() if known.lacks_unit else {title.place}
    for title in titles:
        if title.place not in keys and (key := _key_by_name(title)) not in ("", *keys.values()):
            keys[title.place] = key
    free = [place for place in range(len(titles)) if keys.get(place, "bus") == "bus"]
    if not {"from", "to"} <= {*keys.values()} and (ends := _likely_ends(columns, free)):
        keys |= dict(zip(ends, ("from", "to"), strict=True))
        understood -= {*ends}
    if {"from", "to"} <= {*keys.values()}:
        last_end = max(place for place, key in keys.items() if key in ("from", "to"))
        figures = [
            place
            for place in range(last_end + 1, len(titles))
            if place not in keys
            and all(NUMBER_START.match(cell) for cell in columns[place])
            and not {"z", "impedance"} & {*words(titles[place].text)}
        ]
        wanted = [key for key in ("r_ohm", "x_ohm") if key not in keys.values()]
        keys |= dict(zip(figures, wanted, strict=False)) if "conductor" not in keys.values() else {}
    elif {"kw", "gen_kw"} & {*keys.values()} and "bus" not in keys.values():
        keys.setdefault(0, "bus")
    flags = []
    for place in sorted(keys.keys() - understood):
        title, key = titles[place], keys[place]
        meaning = meaning_of("lines", key) or meaning_of("loads", key)
        if meaning and not (title.unit_below or next(units_in(title.text), "")):
            key = key_with_unit(meaning, columns[place])
        flags.append(flag(title, key))
    return flags


def _probable_header(rows: list[list[str]]) -> tuple[list[Title], list[list[str]]]:
    """The last full row of words above the first row with figures, and the rows below it."""
    width = max(sum(map(bool, row)) for row in rows)
    full = [place for place, row in enumerate(rows) if 2 * sum(map(bool, row)) > width]

    def has_figures(place: int) -> bool:
        return any(_figure_in(cell) is not None for cell in rows[place])

    data = next(filter(has_figures, full), full[0] + 1)

    def has_units(place: int) -> bool:
        spelt = list(filter(None, map(normalised, rows[place])))
        return 2 * sum(word in ALL_UNITS for word in spelt) > len(spelt)

    above = [place for place in full if place < data]
    if not above:
        return [Title(place, "") for place in range(len(rows[data]))], rows[data:]
    place = above[-2] if len(above) > 1 and has_units(above[-1]) else above[-1]
    below = rows[place + 1] if place + 1 < min(data, len(rows)) and has_units(place + 1) else ()
    return titles_of(rows[place], below), rows[data:]


def advice_on(sheet: Sheet) -> str:
    """The headers that were found, and the flags that would probably make them known."""
    rows = [[text_of(c) for c in row] for _, row in sheet.rows[: HEADER_WITHIN_ROWS + _SAMPLE_ROWS]]
    if not any(map(any, rows)):
        return "it is empty"
    titles, body = _probable_header(rows)
    titles = [title if title.text else replace(title, sheet=sheet.name) for title in titles]
    body = [row for row in body if 2 * sum(map(bool, row)) > len(titles)]
    columns = [[row[t.place] if t.place < len(row) else "" for row in body] for t in titles]
    names = [f"'{title.text[:40]}'" for title in titles if title.text]
    more = ", ..." if len(names) > _MAX_TITLES else ""
    found = f"its headers are {', '.join(names[:_MAX_TITLES])}{more}" if names else "it has none"
    if flags := probable_flags(titles, columns):
        return (
            f"{found}. Check that these flags say what they hold, and add them: {' '.join(flags)}"
        )
    return f"{found}. Say what they hold with --column HEADER=KEY"
