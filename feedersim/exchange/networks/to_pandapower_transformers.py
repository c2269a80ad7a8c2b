"""A transformer as the columns of pandapower's `trafo` or `trafo3w`."""

from typing import Any

from feedersim.files.errors import warn
from feedersim.grid.windings import earths
from feedersim.model.network.transformers import Tertiary, Transformer, Winding

Columns = dict[str, Any]

_ENDLESS = 1e10
_NEXT_TO_NOTHING = 1e-6  # pandapower reads a zero as "not given"
# In these, pandapower's zero sequence can be made the same as ours.
_TWO_WINDINGS = ("Dyn", "YNd", "Yyn", "YNy", "YNyn", "ZNyn", "ZNd", "ZNy", "Dy", "Yd", "Yy", "Dd")
_THREE_WINDINGS = ("YNyd", "YNdy", "Yynd", "Ydyn", "YNynd", "YNdyn", "YNdd", "YNyy", "Dynyn")


def _group(unit: Transformer) -> str:
    """Without clock numbers, and with an N only where earth-fault current can flow."""
    hv, *others = (side.letters[0] + "N" * earths(unit, side.bus) for side in unit.sides)
    return hv + "".join(others).lower()


def _warn_of_zero_sequence(name: str, unit: Transformer) -> None:
    warn(f"pandapower models the zero sequence of {name} ({unit.vector_group}) in another way")


def _percents(
    uk: float, ur: float, uk0: float | None, ur0: float | None, infix: str = "", scale: float = 1
) -> Columns:
    uk0 = uk0 or uk
    ur0 = (ur * uk0 / uk if ur0 is None else ur0) or _NEXT_TO_NOTHING
    percents = {"vk": uk, "vkr": ur, "vk0": uk0, "vkr0": ur0}
    return {f"{key}{infix}_percent": scale * value for key, value in percents.items()}


def _tap(prefix: str, side: str, winding: Winding) -> Columns:
    """A tap changer of one step, which stands off its neutral."""
    position = 1 if winding.tap_pu > 1 else -1
    columns = {"side": side, "neutral": 0, "min": -1, "max": 1, "pos": position}
    columns |= {"step_percent": 100 * abs(winding.tap_pu - 1), "changer_type": "Ratio"}
    return {f"{prefix}_{key}": value for key, value in columns.items()}


def _taps(name: str, windings: dict[str, Winding], prefixes: tuple[str, ...]) -> Columns:
    tapped = [(side, each) for side, each in windings.items() if each.tap_pu != 1]
    if len(tapped) > len(prefixes):
        warn(f"pandapower holds only the first tap of {name}, so its load flow will differ")
    columns: Columns = {}
    for prefix, (side, winding) in zip(prefixes, tapped, strict=False):
        columns |= _tap(prefix, side, winding)
    return columns


def two_winding_columns(name: str, unit: Transformer) -> Columns:
    (hv, lv), group = unit.sides, _group(unit)
    neutral_ohm = (hv.neutral_ohm if "N" in group else lv.neutral_ohm) or 0j
    lv_ohm = lv.neutral_ohm or 0j
    if group == "YNyn":  # it takes one impedance, at HV
        neutral_ohm += lv_ohm * (hv.kv / lv.kv) ** 2
    is_other = bool(unit.tertiary) or group not in _TWO_WINDINGS
    if is_other or (group == "ZNyn" and lv_ohm) or (unit.windings.auto and neutral_ohm):
        _warn_of_zero_sequence(name, unit)
    if "n" not in group.lower():
        group = group.replace("Z", "D").replace("z", "d")  # it knows no unearthed zigzag
    columns = _percents(unit.uk_percent, unit.ur_percent, unit.uk0_percent, unit.ur0_percent)
    if group.startswith("ZN"):  # each side gets half of it
        columns |= {key: 2 * columns[key] for key in ("vk0_percent", "vkr0_percent")}
    return {
        "sn_mva": unit.mva,
        "vn_hv_kv": hv.kv,
        "vn_lv_kv": lv.kv,
        "shift_degree": 30 * lv.clock,
        "vector_group": group,
        **columns,
        # Our uk0 already holds any path through the core.
        "mag0_percent": _NEXT_TO_NOTHING if group in ("Yyn", "YNy", "ZNyn") else _ENDLESS,
        "mag0_rx": 0,
        "si0_hv_partial": 0.5,
        "rn_ohm": neutral_ohm.real,
        "xn_ohm": neutral_ohm.imag,
        **_taps(name, {"hv": hv, "lv": lv}, ("tap", "tap2")),
    }


def three_winding_columns(name: str, unit: Transformer, third: Tertiary) -> Columns:
    """Our LV is its MV. Each pair's impedance is on the smaller of the two ratings."""
    windings = dict(zip(("hv", "mv", "lv"), unit.sides, strict=True))
    group, scale = _group(unit), min(windings["lv"].mva / unit.mva, 1)
    is_same = group in _THREE_WINDINGS or not {"n", "z"} & {*group.lower()}
    if not is_same or any(side.neutral_ohm for side in unit.sides):
        _warn_of_zero_sequence(name, unit)
    to_hv = third.uk_hv_percent, third.ur_hv_percent, third.uk0_hv_percent, third.ur0_hv_percent
    to_lv = third.uk_lv_percent, third.ur_lv_percent, third.uk0_lv_percent, third.ur0_lv_percent
    return {
        **{f"sn_{side}_mva": each.mva for side, each in windings.items()},
        **{f"vn_{side}_kv": each.kv for side, each in windings.items()},
        **{f"shift_{side}_degree": 30 * windings[side].clock for side in ("mv", "lv")},
        "vector_group": group,
        **_percents(unit.uk_percent, unit.ur_percent, unit.uk0_percent, unit.ur0_percent, "_hv"),
        **_percents(*to_lv, "_mv", scale),
        **_percents(*to_hv, "_lv", scale),
        **_taps(name, windings, ("tap",)),
    }
