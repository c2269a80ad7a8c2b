"""One cell as a value in our units. One that cannot be used raises a ValueError."""

import math
import re
from collections.abc import Set
from typing import Any

from feedersim.exchange.networks.tables.states import NO, YES
from feedersim.exchange.networks.tables.titles import Meaning
from feedersim.exchange.networks.tables.units import normalised
from feedersim.files.table_cells import cell_number, grouping_ambiguity, without_grouping
from feedersim.model.fault_types import THREE_PHASE, wires_text

CABLE_WORDS = {
    **dict.fromkeys(("cable", "cs", "ug", "underground", "kabel"), True),
    **dict.fromkeys(("overhead", "overheadline", "ol", "oh", "ohl", "freileitung"), False),
}

_NUMBER_AND_UNIT = re.compile(
    r"([-+\N{MINUS SIGN}\d.,'\u2019 ]*[\d.](?:[eE][-+]?\d+)?) ?([^\d.,].*)?"
)
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}  # from East Asian keyboards
_SIGNED = {"kvar", "q_pu", "l1_kvar", "l2_kvar", "l3_kvar", "x", "y"}
_SETTING_WORDS = {
    **dict.fromkeys(("iec_ni", "ni", "si", "normal_inverse", "standard_inverse"), "iec_si"),
    **dict.fromkeys(("i>", "i>>", "50", "51"), "overcurrent"),
    **dict.fromkeys(("ie>", "ie>>", "i0>", "i0>>", "50n", "51n"), "earth_fault"),
    **dict.fromkeys(("dt", "definite_time")),  # no curve
}
_NEUTRAL_WORDS = {
    **dict.fromkeys(("solid", "solidly", "solidlyearthed", "solidlygrounded", "direct"), "solid"),
    **dict.fromkeys(("isolated", "insulated", "unearthed", "ungrounded", "floating"), "isolated"),
    **dict.fromkeys(("starr", "starrgeerdet"), "solid"),
    **dict.fromkeys(("isoliert", "izolowany", "isolé", "isolato", "aislado"), "isolated"),
}
_THREE_PHASES = ("3ph", "3phase", "three", "threephase", "rst", "ryb", "uvw", "all")
_COIL_LOSS = 0.02


def figure_and_unit(text: str) -> tuple[str, str]:
    match = _NUMBER_AND_UNIT.fullmatch(text[:100].translate(_FULL_WIDTH))
    return (match[1], match[2] or "") if match and len(text) <= 100 else (text, "")


class MissingUnitError(ValueError):
    """Neither a cell nor its header has a unit."""


def number_from(
    meaning: Meaning, text: str, marks: set[str] | None, table: str
) -> tuple[str, float]:
    """The key and the value. `marks` are the decimal ones, or None for a spreadsheet's number."""
    figure, own_unit = figure_and_unit(text)
    figure = without_grouping(figure)
    if marks is not None and (doubt := grouping_ambiguity(figure, marks)):
        raise ValueError(doubt)
    if (number := cell_number(figure)) is None or not math.isfinite(number * 1e12):
        raise ValueError(f"'{text}' is not a finite number")
    found = meaning.quantity.in_unit(normalised(own_unit) if own_unit else meaning.unit)
    if own_unit and not found:
        raise ValueError(f"'{text}' is not a number in a unit of {meaning.key}")
    if not found and meaning.lacks_unit and number:
        raise MissingUnitError
    key, factor = found or (meaning.key, 1)
    if number < 0 and key not in _SIGNED and (table, key) != ("generators", "kw"):
        advice = "; put generation in a table of generators" if key.endswith("kw") else ""
        raise ValueError(f"{text} is negative{advice}")
    return key, float(f"{number * factor:.12g}")


def neutral_from(text: str) -> str | dict[str, Any]:
    if word := _NEUTRAL_WORDS.get(normalised(text)):
        return word
    is_coil = text.lower().startswith("coil")
    figure, unit = figure_and_unit(re.sub(r"(?i)^(coil|resistor)", "", text).strip())
    ohms = cell_number(figure) if normalised(unit) in ("ohm", "ohms") or not unit else None
    if ohms is None or ohms < 0 or grouping_ambiguity(figure, set()):
        advice = "solid, isolated, a resistor's ohms, or a coil's like `coil 280`"
        raise ValueError(f"'{text}' is not a neutral; write {advice}")
    if is_coil:
        return {"x_ohm": ohms, "r_ohm": round(_COIL_LOSS * ohms, 6), "assumed": ["r_ohm"]}
    return {"r_ohm": ohms}


def _phases_from(text: str, column: Set[str]) -> str:
    word = normalised(text)
    if word in _THREE_PHASES or (word == "3" and not column & {"1", "2"}):
        return THREE_PHASE
    if word in ("1", "2", "3"):
        raise ValueError(
            f"'{text}' may be a phase or a number of phases; name them like L1, L1-L3 or ABC"
        )
    match = re.fullmatch(r"((?:l[123])+|[abc]+|[123]+)n?", word)
    poles = ["123abc".index(mark) % 3 for mark in match[1].replace("l", "")] if match else []
    if not poles or len(set(poles)) < len(poles):
        raise ValueError(f"'{text}' is not a list of phases; name them like L1, L1-L3 or ABC")
    return wires_text(poles)


def _yes_or_no(key: str, text: str) -> bool:
    word = text.lower().removesuffix(".0")
    if key == "cable" and normalised(text) in CABLE_WORDS:
        return CABLE_WORDS[normalised(text)]
    if word not in YES and word not in NO:
        raise ValueError(f"'{text}' cannot be used; write yes or no")
    return word in YES


def _dead_times_from(text: str, marks: set[str]) -> list[float | None]:
    figures = re.sub(r"(?i)(?<=\d) ?s\b", "", text)
    times_s = [cell_number(word) for word in re.split(r",? |[;/+] ?", figures) if word]
    if None in times_s or (re.fullmatch(r"[1-9]\d*,\d+", figures) and "," not in marks):
        raise ValueError(f"'{text}' cannot be used; write seconds like 0.3 30")
    return times_s


def word_from(key: str, text: str, marks: set[str], column: Set[str], table: str) -> Any:
    """The value of a cell that is no plain number. `column` has all the cells of its column."""
    if key == "cable" or key.startswith("has_l"):
        return _yes_or_no(key, text)
    if key == "phases":
        return _phases_from(text, column)
    if key == "dead_times_s":
        return _dead_times_from(text, marks)
    if table == "settings" and key in ("kind", "function", "curve", "direction"):
        word = re.sub(r"[ -]", "_", text.lower())
        return _SETTING_WORDS.get(word, word)
    return neutral_from(text) if key.endswith("neutral") else text
