"""pandapower's transformers of two and three windings, with their zero sequence."""

import math
import re
from dataclasses import replace

from feedersim.exchange.networks.network_builder import Item
from feedersim.exchange.networks.pandapower_rows import (
    BadElementError,
    Guess,
    ImportTarget,
    Row,
    UnusedElementError,
    rounded,
)
from feedersim.model.network import is_medium_voltage
from feedersim.model.network.transformers import EarthingTransformer, Transformer

_WINDING = r"(D|YN?|ZN?)(\d{0,2})"
_MAX_TERTIARY_PERCENT = 1000
_NO_CORE_PERCENT = 1e6
# Each pair of a trafo3w, by the side that names its columns.
_PAIRS = {"hv": {"hv", "mv"}, "mv": {"mv", "lv"}, "lv": {"hv", "lv"}}


def read_transformer(target: ImportTarget, row: Row) -> None:
    row = _at_tap(target, row)
    letters, group = _vector_group(row, {"lv": "shift_degree"})
    buses = {side: target.bus(row, f"{side}_bus") for side in ("hv", "lv")}
    closed = [side for side in buses if not _is_open(target, row, side)]
    # A star that stays connected still earths its side.
    if len(closed) < 2 and not any(letters.get(side, "").endswith("N") for side in closed):
        raise UnusedElementError("behind an open switch")
    if row.positive("vk_percent") > 100:
        raise BadElementError("vk_percent is above 100; is sn_mva a placeholder?")
    unit: Item = {
        **buses,
        "mva": rounded(row.positive("sn_mva") * row.positive("parallel", 1)),
        "hv_kv": row.positive("vn_hv_kv"),
        "lv_kv": row.positive("vn_lv_kv"),
        "uk_percent": rounded(row.positive("vk_percent")),
        "ur_percent": row.optional("vkr_percent"),
        "vector_group": group,
        **{f"{side}_tap_pu": tap_pu for side, tap_pu in _taps(target, row).items()},
    }
    _earth(target, row, unit, letters)
    earthing = _zero_sequence(target, row, unit, letters) if "vk0_percent" in row else None
    if earthing:
        target.check("earthing_transformers", EarthingTransformer, earthing)
    name = _add(target, row, unit, {"hv": "hv", "lv": "lv"}, letters)
    if earthing:
        earthing["bus"] = target.builder.data["transformers"][name]["hv"]
        target.builder.add("earthing_transformers", f"{name} zigzag", earthing)
    if row.cells.get("power_station_unit"):
        target.ignore(row, "power_station_unit", "it is corrected as a network transformer")


def read_three_windings(target: ImportTarget, row: Row) -> None:
    row = _at_tap(target, row)
    ratings = {side: row.positive(f"sn_{side}_mva") for side in _PAIRS}
    # With the smaller as the tertiary, each pair keeps the rating that IEC 60909 corrects it on.
    second, third = sorted(("mv", "lv"), key=lambda side: -ratings[side])
    letters, group = _vector_group(row, {x: f"shift_{x}_degree" for x in (second, third)})
    mva, taps = min(ratings["hv"], ratings[second]), _taps(target, row)

    def percents(first: str, other: str, infix: str) -> Item:
        pair = next(name for name, sides in _PAIRS.items() if sides == {first, other})
        scale = mva / min(ratings[first], ratings[other])
        row.positive(f"vk_{pair}_percent")
        return {
            f"{ours}{infix}_percent": row.optional(f"{theirs}_{pair}_percent", scale)
            for ours, theirs in (("uk", "vk"), ("ur", "vkr"), ("uk0", "vk0"), ("ur0", "vkr0"))
            if "0" not in ours or row.optional(f"vk0_{pair}_percent")
        }

    tertiary = {
        "bus": target.bus(row, f"{third}_bus"),
        "kv": row.positive(f"vn_{third}_kv"),
        "mva": ratings[third],
        **percents("hv", third, "_hv"),
        **percents(second, third, "_lv"),
        "tap_pu": taps.get(third),
    }
    unit: Item = {
        "hv": target.bus(row, "hv_bus"),
        "lv": target.bus(row, f"{second}_bus"),
        "mva": mva,
        "hv_kv": row.positive("vn_hv_kv"),
        "lv_kv": row.positive(f"vn_{second}_kv"),
        **percents("hv", second, ""),
        "vector_group": group,
        "hv_tap_pu": taps.get("hv"),
        "lv_tap_pu": taps.get(second),
    }
    if _is_complete(row, letters):
        unit["lv_neutral"] = _plain_neutral(target, unit["lv"], letters[second])
        if letters[third].endswith("N"):
            tertiary["neutral"] = _plain_neutral(target, tertiary["bus"], letters[third])
    unit["tertiary"] = {key: value for key, value in tertiary.items() if value is not None}
    _add(target, row, unit, {"hv": "hv", second: "lv", third: "tertiary"}, letters)
    for key in ("rn_ohm", "xn_ohm"):
        if row.cells.get(key):
            target.ignore(row, key, "as in pandapower, the stars of a trafo3w are solid")


def _is_open(target: ImportTarget, row: Row, side: str) -> bool:
    return (row.table, row.index, row.number(f"{side}_bus")) in target.open_windings


def _add(
    target: ImportTarget, row: Row, unit: Item, sides: dict[str, str], letters: dict[str, str]
) -> str:
    """`sides` gives our name for each of pandapower's windings."""
    group = unit["vector_group"]
    # Its checks are run before the buses behind open switches are added.
    target.check("transformers", Transformer, unit | {"vector_group": group.value})
    builder = target.builder
    for theirs, ours in sides.items():
        if _is_open(target, row, theirs):
            winding, key = (unit[ours], "bus") if ours == "tertiary" else (unit, ours)
            terminal = {"kv": target.kv(winding[key])}
            winding[key] = builder.add("buses", f"{row.name} {theirs} terminal", terminal)
    name = builder.add(
        "transformers", row.name, unit | {"vector_group": None if group.text else group.value}
    )
    builder.assume("transformers", name, "vector_group", *group)
    if letters:
        builder.settle("transformers", name, "vector_group")  # a clock number changes no current
    elif "vector_group" in row:
        target.ignore(row, "vector_group", "it is not understood")
    if letters.get("hv", "").endswith("N") and not _is_complete(row, letters):
        builder.assume("transformers", name, "hv_neutral", "solid")
    return name


def _vector_group(row: Row, shifts: dict[str, str]) -> tuple[dict[str, str], Guess]:
    """The letters that are given for each side; and the group, with a text if it is a guess."""
    sides = [side for side in _PAIRS if side == "hv" or side in shifts]
    text = row.text("vector_group").upper().replace("+", "")
    given = re.fullmatch(_WINDING * len(sides), "ZND" if text == "ZD" else text)
    letters = dict(zip(sides, given.groups()[::2], strict=True)) if given else {}
    written = dict(zip(sides, given.groups()[1::2], strict=True)) if given else {}
    clocks = {side: round(row.number(key, 0) / 30) % 12 for side, key in shifts.items()}
    is_guess = not letters
    group = first = letters.get("hv") or ("D" if all(x % 2 for x in clocks.values()) else "YN")
    for side, clock in clocks.items():
        own = letters.get(side) or ("YN" if (first == "D") == clock % 2 else "D")
        is_odd = (first[0] == "Y") != (own[0] == "Y")
        if written.get(side):
            clock = int(written[side])
        elif clock % 2 != is_odd:
            clock, is_guess = 5 * is_odd, True
        group += f"{own.lower()}{clock}"
    return letters, Guess(group, group if is_guess else "")


def _is_complete(row: Row, letters: dict[str, str]) -> bool:
    """Whether pandapower would calculate an earth fault with it, and so take a star as solid."""
    has_star = any(each.endswith("N") for each in letters.values())
    return bool(letters) and ("vk0_percent" in row or "vk0_hv_percent" in row or not has_star)


def _plain_neutral(target: ImportTarget, bus: str, letters: str) -> str | None:
    """That of a winding with no impedance given. The user's choice for such a gap comes first."""
    if target.builder.has_chosen_neutral and is_medium_voltage(target.kv(bus)):
        return None
    return "solid" if letters.endswith("N") else "isolated"


def _earth(target: ImportTarget, row: Row, unit: Item, letters: dict[str, str]) -> None:
    """rn_ohm and xn_ohm belong to the first winding that has a neutral."""
    if _is_complete(row, letters):
        unit["lv_neutral"] = _plain_neutral(target, unit["lv"], letters["lv"])
    earthing = {"r_ohm": row.number("rn_ohm", 0), "x_ohm": row.number("xn_ohm", 0)}
    side = next((side for side, each in letters.items() if each.endswith("N")), None)
    if side and ("rn_ohm" in row or "xn_ohm" in row):
        unit[f"{side}_neutral"] = earthing if any(earthing.values()) else "solid"
    elif any(earthing.values()):
        key = "rn_ohm" if earthing["r_ohm"] else "xn_ohm"
        target.ignore(row, key, "its vector_group names no winding with a neutral")


def _percents(z_percent: complex, infix: str = "") -> Item:
    return {
        f"uk0{infix}_percent": rounded(abs(z_percent)),
        f"ur0{infix}_percent": rounded(z_percent.real),
    }


def _zero_sequence(
    target: ImportTarget, row: Row, unit: Item, letters: dict[str, str]
) -> Item | None:
    """pandapower's T: the leakage, split by si0_hv_partial, and the core between its parts.

    Gives the earthing transformer that stands for a zigzag, if it takes one.
    """
    uk0 = row.number("vk0_percent") or row.number("vk_percent")
    ur0 = row.number("vkr0_percent", 0) or row.number("vkr_percent", 0)
    if not 0 <= ur0 < uk0:
        raise BadElementError("vkr0_percent is not between zero and vk0_percent")
    leakage = complex(ur0, math.sqrt(uk0**2 - ur0**2))
    unit |= _percents(leakage)
    windings = letters.get("hv", ""), letters.get("lv", "")
    if windings[1] == "ZN":
        why = "vk0_percent is the zigzag's whole impedance, so pandapower's Ik1 differs"
        target.ignore(row, "mag0_percent", why)
    needs_core = windings in (("Y", "YN"), ("YN", "Y"), ("YN", "YN"), ("ZN", "YN"))
    if needs_core and "mag0_percent" not in row:
        target.ignore(row, "mag0_percent", "it is empty, so vk0_percent alone sets Ik1")
    core_rx, hv_share = row.number("mag0_rx", 0), row.number("si0_hv_partial", 0.5)
    core = uk0 * row.number("mag0_percent", 0) / 100 * complex(core_rx, 1) / math.hypot(core_rx, 1)
    hv_part, lv_part = hv_share * leakage, (1 - hv_share) * leakage

    if windings in (("Y", "YN"), ("YN", "Y")):
        unit |= _percents(leakage + core)
    elif windings == ("YN", "YN") and 0 < abs(core) < _MAX_TERTIARY_PERCENT - uk0:
        # The core of a three-limb unit closes the zero sequence as a delta would.
        positive = dict.fromkeys(("uk_hv_percent", "uk_lv_percent"), unit["uk_percent"])
        zero = _percents(hv_part + core, "_hv") | _percents(lv_part + core, "_lv")
        unit["tertiary"] = positive | zero
        unit["vector_group"] = Guess(*(x and f"{x}+d" for x in unit["vector_group"]))
        if isinstance(unit.get("hv_neutral"), dict):
            why = "pandapower splits the neutral's impedance by it too, so its Ik1 differs"
            target.ignore(row, "si0_hv_partial", why)
    elif windings == ("YN", "YN") and 0 < abs(core) < _NO_CORE_PERCENT:
        target.ignore(row, "mag0_percent", "so large a one matters only with no other earthing")
    elif windings[0] == "ZN" and "si0_hv_partial" in row:
        if windings[1] != "YN":
            unit |= _percents(hv_part)
        elif core:
            # Each side has its own path to earth, and a transformer has one uk0.
            z0_ohm = hv_part / 100 * unit["hv_kv"] ** 2 / unit["mva"]
            earthing = {"r0_ohm": rounded(z0_ohm.real), "x0_ohm": rounded(z0_ohm.imag)}
            neutral = unit.get("hv_neutral", "solid")
            unit |= _percents(lv_part + core) | {"hv_neutral": "isolated"}
            return {"bus": unit["hv"], **earthing, "neutral": neutral}
    return None


def _at_tap(target: ImportTarget, row: Row) -> Row:
    """With the impedances that its characteristic has for the present tap, if it has one."""
    if not row.flag("tap_dependency_table", False):
        return row
    wanted = row.number("id_characteristic_table"), row.number("tap_pos")
    for step in target.rows("trafo_characteristic_table"):
        if (step.cells.get("id_characteristic"), step.cells.get("step")) == wanted:
            figures = {key: value for key, value in step.cells.items() if key.startswith("vk")}
            return replace(row, cells=row.cells | figures)
    raise BadElementError("trafo_characteristic_table has no row for its tap_pos")


def _taps(target: ImportTarget, row: Row) -> dict[str, float]:
    """By pandapower's side. Only taps that change the ratio alone are modelled."""
    taps: dict[str, float] = {}
    for tap in ("tap", "tap2"):
        neutral = row.number(f"{tap}_neutral", 0)
        if not (steps := row.number(f"{tap}_pos", neutral) - neutral):
            continue
        side = row.text(f"{tap}_side")
        tap_pu = taps.get(side, 1) * (1 + steps * row.number(f"{tap}_step_percent", 0) / 100)
        # Before pandapower 3 a flag told a phase shifter from the rest.
        is_ratio = row.text(f"{tap}_changer_type") in ("Ratio", "Symmetrical")
        is_ratio |= not row.flag(f"{tap}_phase_shifter", True)
        special = (f"{tap}_step_degree", "tap_dependency_table", "tap_at_star_point")
        is_plain = is_ratio and not any(row.cells.get(key) for key in special)
        if is_plain and f"{side}_bus" in row and 0.5 <= tap_pu <= 1.5:
            taps[side] = rounded(tap_pu)
        else:
            target.ignore(row, f"{tap}_pos", "the rated ratio is used, as in IEC 60909")
    for key in ("shift_degree", "shift_mv_degree", "shift_lv_degree"):
        if abs(math.remainder(row.number(key, 0), 30)) > 1e-6:
            target.ignore(row, key, "it is rounded to a multiple of 30°")
    return taps
