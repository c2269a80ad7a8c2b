"""The tables that can be imported, and what people call their columns."""

import re
import unicodedata

PER_KM = (
    "r_ohm_per_km",
    "x_ohm_per_km",
    "r0_ohm_per_km",
    "x0_ohm_per_km",
    "c_nf_per_km",
    "c0_nf_per_km",
)

# The columns that tell a table from the others and must be filled, and then the optional ones.
TABLES: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "settings": (
        ("device", "line"),
        (
            "kind",
            "at",
            "stage",
            "function",
            "pickup_a",
            "delay_s",
            "curve",
            "tms",
            "direction",
            "dead_times_s",
            "counts",
        ),
    ),
    "lines": (
        ("from", "to", "km"),
        ("name", "conductor", "open", "status", *PER_KM, "rating_a", "cable"),
    ),
    "transformers": (
        ("hv", "lv", "mva", "hv_kv", "lv_kv", "uk_percent"),
        ("name", "ur_percent", "vector_group", "neutral"),
    ),
    "loads": (("bus", "kw"), ("name", "kvar", "customers")),
    "sources": (("bus", "kv"), ("name", "sk_mva", "sk_min_mva", "r_to_x", "neutral")),
}
NUMBERS = {
    *PER_KM, "km", "rating_a", "mva", "hv_kv", "lv_kv", "uk_percent", "ur_percent", "kw",
    "kvar", "customers", "kv", "sk_mva", "sk_min_mva", "r_to_x",
    "pickup_a", "delay_s", "tms", "counts",
}  # fmt: skip

_OTHER_NAMES = {
    "from": ("frombus", "fromnode"),
    "to": ("tobus", "tonode"),
    "bus": ("node",),
    "km": ("lengthkm",),
    "kw": ("pkw",),
    "kvar": ("qkvar",),
    "conductor": ("stdtype",),
    "open": ("normallyopen",),
    "status": ("state",),
    "name": ("id",),
    **{key: (key.replace("_per", "").replace("_", ""),) for key in PER_KM},
}
_OTHER_UNITS = {
    "cμfkm": ("c_nf_per_km", 1e3),
    "cufkm": ("c_nf_per_km", 1e3),
    "c0μfkm": ("c0_nf_per_km", 1e3),
    "c0ufkm": ("c0_nf_per_km", 1e3),
    "lengthm": ("km", 1e-3),
    "pmw": ("kw", 1e3),
    "mw": ("kw", 1e3),
    "qmvar": ("kvar", 1e3),
    "mvar": ("kvar", 1e3),
    "delayms": ("delay_s", 1e-3),
    "maxika": ("rating_a", 1e3),
}
WITHOUT_UNIT = {"length": "km", "p": "kw", "q": "kvar", "delay": "delay_s", "pickup": "pickup_a"}


def normalised(text: str) -> str:
    """Without case, spaces or punctuation."""
    text = unicodedata.normalize("NFKC", text).replace("Ω", "ohm").replace("%", "percent")
    return re.sub(r"[\W_]", "", text.casefold())


_KNOWN = {
    **{
        normalised(key): (key, 1.0) for groups in TABLES.values() for keys in groups for key in keys
    },
    **{name: (key, 1.0) for key, names in _OTHER_NAMES.items() for name in names},
    **_OTHER_UNITS,
}


def column_of(header: str) -> tuple[str, float]:
    """Its key and the factor to that key's unit; no key if it is unknown."""
    name = normalised(header)
    return _KNOWN.get(name, ("", 1.0))


def table_of(headers: list[str]) -> str | None:
    """Two of a table's needed columns are enough to tell it, so that the rest can be asked for."""
    keys = {column_of(header)[0] or WITHOUT_UNIT.get(normalised(header)) for header in headers}
    identifying = {name: needed[:2] for name, (needed, _) in TABLES.items()}
    identifying["sources"] = ("bus", "sk_mva")  # a list of buses has voltages too
    return next((name for name, pair in identifying.items() if set(pair) <= keys), None)
