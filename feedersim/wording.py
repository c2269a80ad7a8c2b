"""Times, currents and lists as an engineer would say them."""

from collections.abc import Iterable, Sequence

_UNITS = {
    "a": "A",
    "s": "s",
    "ms": "ms",
    "hz": "Hz",
    "ohm": "Ω",
    "deg": "°",
    "percent": "%",
    "pu": "pu",
    "millisiemens": "mS",
    "uf": "µF",
    "ppm": "ppm",
}


def unit_of(key: str) -> str:
    """By the end of its name, as in `pickup_a`. It is empty for a key without one."""
    return _UNITS.get(key.rpartition("_")[2], "") if "_" in key else ""


def duration(span_us: int) -> str:
    if abs(span_us) >= 2_000_000:
        return f"{span_us / 1e6:.3f} s"
    digits = 3 if abs(span_us) < 1000 else 1
    return f"{round(span_us / 1000, digits):g} ms"


def amperes(current_a: float) -> str:
    return f"{current_a:.0f} A" if current_a >= 100 else f"{round(current_a, 2):.3g} A"


def listed(names: Iterable[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last


def listed_briefly(names: Sequence[str], most: int) -> str:
    """As `listed`, but beyond this many it only counts them."""
    return listed([*names[:most], f"{len(names) - most} more"] if len(names) > most else names)
