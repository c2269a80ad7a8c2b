"""The `--column` flags that would probably do, and the choices where the headers leave one."""

import re
import shlex
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from statistics import median

from feedersim.exchange.networks.tables.cells import figure_and_unit
from feedersim.exchange.networks.tables.header import NUMBER_START, Title, titles_of
from feedersim.exchange.networks.tables.sheets import HEADER_WITHIN_ROWS, Sheet, text_of
from feedersim.exchange.networks.tables.titles import Meaning, in_own_unit, meaning_of
from feedersim.exchange.networks.tables.units import (
    ALL_UNITS,
    KM,
    KV,
    KVAR,
    KW,
    has_word,
    length_after_per,
    normalised,
    units_in,
    words,
)
from feedersim.files.table_cells import cell_number, without_grouping

Texts = Sequence[str]

_MAX_TITLES = 24
_SAMPLE_ROWS = 200
_UNIT_NAMES = {"ohm": "ohms", "nf": "nF", "us": "µS", "mh": "mH"}


GENERATION = r"gen|generat(or|ion)|pv|solar|photovoltaic|wind|dg"
_PER_LENGTH = r".*belag|specific|jednostkow.*|lin[eé]ique|удельн.*"
_TO_NEUTRAL = re.compile(r"\b(l|ph|phase|line)[- ]?(to[- ])?(n|e|g|neutral|earth|ground)\b", re.I)


def flag(title: Title, key: str) -> str:
    header = f"{title.sheet}:{title.label}" if title.sheet else title.label
    return f"--column {shlex.quote(f'{header}={key}')}"


def _figure_in(cell: str) -> float | None:
    return cell_number(without_grouping(figure_and_unit(cell)[0]))


def _sizes(cells: Texts) -> list[float]:
    figures = (_figure_in(cell) for cell in cells[:_SAMPLE_ROWS])
    return [abs(figure) for figure in figures if figure] or [1]


def _keys_by_size(meaning: Meaning, cells: Texts) -> dict[str, str]:
    sizes = _sizes(cells)
    key, usual, most = meaning.key, median(sizes), max(sizes)
    if key == "km" and usual > 30:
        return {"in metres": "length_m", "in feet": "length_ft"}
    if key == "km":
        return {"in km": key, "in miles": "length_mi"}
    if key.endswith("kv") and 100 <= most <= 1200:  # 380 is usual as either
        return {"in kV": key, "in volts": _in_volts(key)}
    if key.endswith("_percent") and most < 1 and key.startswith(("uk_", "xd_")):
        return {"": "uk_pu" if key == "uk_percent" else "xdss_pu"}
    if key in ("kw", "kvar") and most < 10:
        choices = {"in kW and kvar": key, "in MW and Mvar": f"m{key[1:]}"}
        in_pu = [each for each in meaning.quantity.keys if each.endswith("_pu")]
        return choices | dict(zip(["in per unit"], in_pu, strict=False))
    larger_or_smaller = {
        "kw": "p_w" if most > 1e5 else key,
        "kvar": "q_var" if most > 1e5 else key,
        "mva": "s_va" if most > 1e5 else "s_kva" if usual > 100 else key,
        "gen_kw": "gen_mw" if most < 10 else key,
        "rated_kw": "rated_mw" if most < 50 or meaning.name == "pnom" else key,
    }
    in_volts = key.endswith("kv") and most > 1200
    return {"": _in_volts(key) if in_volts else larger_or_smaller.get(key, key)}


def _in_volts(key: str) -> str:
    return f"{key.removesuffix('kv') or 'voltage_'}v"


def keys_with_unit(
    table: str, title: Title, meaning: Meaning, cells: Texts, has_length: bool
) -> dict[str, str]:
    """For a column without a unit: the keys that it may be, each by when it is right.

    The size of the figures tells watts from kW, but never ohms from per unit.
    """
    key, keys = meaning.quantity.key, meaning.quantity.keys
    if (per_km := f"{key}_per_km") in keys:
        is_per_length = table == "conductors" or has_word(title.text, _PER_LENGTH)
        unit = key.rpartition("_")[2]
        shown = _UNIT_NAMES[unit]
        choices = {} if is_per_length else {f"in {shown} for the whole line": key}
        if has_length or is_per_length:
            choices[f"in {shown} per km"] = per_km
        if not is_per_length and (per_unit := key.replace(unit, "pu")) in keys:
            choices["in per unit"] = per_unit
        return choices
    if table == "transformers" and key.endswith("percent") and len(keys) > 1:
        return dict(zip(("in percent", "in per unit"), keys, strict=True))
    if key.endswith("kv") and _TO_NEUTRAL.search(title.text.replace("_", " ")):
        return {"": "ln_v" if max(_sizes(cells)) > 100 else "ln_kv"}
    return _keys_by_size(meaning, cells)


def choice_text(flags: Mapping[str, Sequence[str]]) -> str:
    """A mark after a flag would be copied with it, so none follows one."""
    return " or ".join(f"(if {when}) {' '.join(each)}" for when, each in flags.items())


_STEMS = {
    "from": "from.*|send.*|start.*|begin.*|orig.*|src|source|up.*|anfang.*|head|desde|начало",
    "to": "to|tobus|rec.*|end.*|dest.*|dst|target|down.*|tail|hasta|конец",
    "r_ohm": "r|res|resis.*|wider.*",
    "x_ohm": "x|inductance|rea|reac|react|reactan.*|reakt.*",
    "km": "len.*|lng|dist.*|longitud|longueur|lung.*|span",
    "conductor": "cond.*|wire",
    "kvar": "q|reactive|blind.*",
    "kw": "p|load|power|demand|active|leistung",
    "bus": "bus.*|nod.*|station|substation|site|point",
}


def _key_by_name(title: Title) -> str:
    units = [unit for unit in (title.unit_below, *units_in(title.text)) if unit]
    if has_word(title.text, GENERATION) and (not units or units[0] in KW):
        return "gen_kw"
    for key, known in (("km", KM), ("kvar", KVAR), ("kw", KW), ("kv", KV)):
        if (
            units
            and units[0] in known
            and not length_after_per(title.text)
            and "/" not in title.text
        ):
            return key
    for key, stems in _STEMS.items():
        if has_word(title.text, stems):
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


def _probable_keys(
    titles: Sequence[Title], columns: Sequence[Texts]
) -> tuple[dict[int, str], bool]:
    """By place, for the columns that need a flag; and whether a length is among all."""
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
    if not {"r_ohm", "x_ohm", "conductor"} & {*keys.values()}:
        # In much of eastern Europe, r0 and x0 are the positive sequence per km.
        for place in [place for place, key in keys.items() if key in ("r0_ohm", "x0_ohm")]:
            keys[place] = keys[place].replace("0", "")
            understood.discard(place)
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
        wanted = [
            key for key in wanted if key != "x_ohm" or not {"x_pu", "l_mh"} & {*keys.values()}
        ]
        keys |= dict(zip(figures, wanted, strict=False)) if "conductor" not in keys.values() else {}
    elif {"kw", "gen_kw"} & {*keys.values()} and "bus" not in keys.values():
        keys.setdefault(0, "bus")
    needed = {place: keys[place] for place in sorted(keys.keys() - understood)}
    return needed, "km" in keys.values()


def _keys_for(title: Title, key: str, cells: Texts, has_length: bool) -> dict[str, str]:
    """As `keys_with_unit`, for any column. Raises a ValueError if no flag would be accepted."""
    table = "lines" if meaning_of("lines", key) else "loads"
    meaning = meaning_of(table, key)
    if not meaning or not meaning.unit:
        return {"": key}
    if not (title.unit_below or next(units_in(title.text), "")):
        return keys_with_unit(table, title, meaning, cells, has_length)
    key = in_own_unit(meaning, table, title.text, title.unit_below).key
    if "/" in title.text and f"{key}_per_km" in meaning.quantity.keys:
        raise ValueError("its unit is not known; convert the column to one that is")
    is_to_neutral = key == "kv" and _TO_NEUTRAL.search(title.text.replace("_", " "))
    return {"": "ln_kv" if is_to_neutral else key}


def _advice_on_flags(titles: Sequence[Title], columns: Sequence[Texts]) -> list[str]:
    keys, has_length = _probable_keys(titles, columns)
    sure, sentences = [], []
    choices: dict[str, dict[str, list[str]]] = {}  # columns with the same choices share one
    for place, key in keys.items():
        title = titles[place]
        try:
            options = _keys_for(title, key, columns[place], has_length)
        except ValueError:
            sentences.append(f"The unit of '{title.label}' is not known, so convert that column.")
            continue
        if key in ("r_ohm", "x_ohm") and words(title.text)[:2] == [key[0], "0"]:
            sentences.append(f"'{title.label}' is taken as the positive sequence here.")
        if len(options) == 1:
            sure += [flag(title, each) for each in options.values()]
            continue
        shared = choices.setdefault(repr([*options]), defaultdict(list))
        for when, each in options.items():
            shared[when].append(flag(title, each))
    steps = [f"these flags, once you have checked them: {' '.join(sure)}"] if sure else []
    steps += [f"one of these, as no unit is shown: {choice_text(x)}" for x in choices.values()]
    sentences += [f"Add {' and '.join(steps)}"] if steps else []
    return sentences or ["Say what they hold with --column HEADER=KEY"]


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


def probable_columns(sheet: Sheet) -> tuple[list[Title], list[list[str]]]:
    """The titles of a sheet whose header is not known, and the first cells below each."""
    rows = [[text_of(c) for c in row] for _, row in sheet.rows[: HEADER_WITHIN_ROWS + _SAMPLE_ROWS]]
    if not any(map(any, rows)):
        return [], []
    titles, body = _probable_header(rows)
    titles = [title if title.text else replace(title, sheet=sheet.name) for title in titles]
    body = [row for row in body if 2 * sum(map(bool, row)) > len(titles)]
    return titles, [[row[t.place] if t.place < len(row) else "" for row in body] for t in titles]


def suggested_keys(titles: Sequence[Title], columns: Sequence[Texts]) -> dict[int, tuple[str, ...]]:
    """By place, the keys among which `advice_on` lets the user choose."""
    keys, has_length = _probable_keys(titles, columns)
    found = {}
    for place, key in keys.items():
        with suppress(ValueError):
            found[place] = tuple(_keys_for(titles[place], key, columns[place], has_length).values())
    return found


def may_be_of_network(sheet: Sheet) -> bool:
    return bool(re.search(r"=(from|to|[km]w|p_w)\b", advice_on(sheet)))


def advice_on(sheet: Sheet) -> str:
    """The headers that were found, and the flags that would probably make them known."""
    titles, columns = probable_columns(sheet)
    if not titles:
        return "it is empty"
    names = [f"'{title.text[:40]}'" for title in titles if title.text]
    more = ", ..." if len(names) > _MAX_TITLES else ""
    found = f"its headers are {', '.join(names[:_MAX_TITLES])}{more}" if names else "it has none"
    return f"{found}. {' '.join(_advice_on_flags(titles, columns))}"
