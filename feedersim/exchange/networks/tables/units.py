"""Units as people write them. Each mapping gives the factor from a spelling to our own unit."""

import math
import re
import unicodedata
from collections.abc import Iterator, Mapping
from functools import lru_cache

Units = Mapping[str, float]

_SYMBOLS = str.maketrans({"Ω": "ohm", "%": "percent", "\N{GREEK SMALL LETTER MU}": "u"})
_CYRILLIC = {
    "ом": "ohm", "км": "km", "м": "m", "кв": "kv", "квт": "kw", "мвт": "mw", "квар": "kvar",
}  # fmt: skip
_CYRILLIC_UNIT = re.compile(rf"\b({'|'.join(_CYRILLIC)})\b", re.IGNORECASE)
_PRIME = "['`\xb4\u2018\u2019\u2032]"
_TWO_PRIMES = f'(?:{_PRIME} ?{_PRIME}|["\u201c\u201d\u2033])'
_PRIMED = {
    name: re.compile(rf"(?<![a-z])x(_?d ?{primes}|{primes}[ _]?d)", re.IGNORECASE)
    for name, primes in (("xdss", _TWO_PRIMES), ("xds", _PRIME))
}


def _spelt_out(text: str) -> str:
    """Primes are all that tells X"d from X'd, so they become letters: xdss and xds."""
    for name, pattern in _PRIMED.items():
        text = pattern.sub(f"{name} ", text)
    return _CYRILLIC_UNIT.sub(lambda match: _CYRILLIC.get(match[1].lower(), match[1]), text)


@lru_cache(maxsize=4096)
def normalised(text: str) -> str:
    """Without case, spaces or punctuation."""
    text = unicodedata.normalize("NFKC", _spelt_out(text)).translate(_SYMBOLS)
    return re.sub(r"[\W_]", "", text.casefold())


def words(text: str) -> list[str]:
    """`SolarPark_2` has the words solar, park and 2."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", _spelt_out(text))
    return [normalised(part) for part in re.findall(r"[^\W\d_]+|\d+|%", spaced)]


@lru_cache(maxsize=4096)
def has_word(text: str, pattern: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in words(text))


def _spelt(factors: Mapping[str, float]) -> dict[str, float]:
    return {name: factor for names, factor in factors.items() for name in names.split()}


KM = _spelt(
    {
        "km kms kilometre kilometres kilometer kilometers": 1,
        "m metre metres meter meters": 1e-3,
        "ft feet foot": 0.0003048,
        "kft 1000ft 1000feet": 0.3048,
        "yd yard yards": 0.0009144,
        "mi mile miles": 1.609344,
    }
)


def per_km(units: Units) -> Units:
    return {
        f"{unit}{joint}{length}": factor / km
        for unit, factor in units.items()
        for length, km in KM.items()
        for joint in ("", "per")
    }


PLAIN: Units = {}
OHM = _spelt({"ohm ohms": 1, "mohm milliohm milliohms": 1e-3})
PER_UNIT = _spelt({"pu perunit": 1, "percent": 0.01})
PERCENT = _spelt({"percent pct": 1})
PU_ALONE = _spelt({"pu perunit": 1})
PERCENT_OR_PU = {**PERCENT, **dict.fromkeys(PU_ALONE, 100)}
NF = _spelt({"nf": 1, "uf microfarad": 1e3, "pf": 1e-3})
US = _spelt({"us microsiemens": 1, "ms": 1e3, "s siemens": 1e6})
MH = _spelt({"mh": 1, "h": 1e3})
KV = _spelt({"kv kvll": 1, "v volt volts": 1e-3})
KV_TO_NEUTRAL = {name: math.sqrt(3) * KV[name] for name in KV.keys() - {"kvll"}}
KW = _spelt({"kw kwp": 1, "mw mwp": 1e3, "w": 1e-3})
KVAR = _spelt({"kvar": 1, "mvar": 1e3, "var": 1e-3})
MVA = _spelt({"mva": 1, "kva": 1e-3, "va": 1e-6, "gva": 1e3})
KVA = {name: 1e3 * factor for name, factor in MVA.items()}
AMPERE = _spelt({"a amp amps ampere amperes": 1, "ka": 1e3})
KA = {name: factor / 1e3 for name, factor in AMPERE.items()}
SECOND = _spelt({"s sec seconds": 1, "ms": 1e-3})
HOUR = _spelt({"h hr hrs hours": 1, "min minutes": 1 / 60})
HZ = _spelt({"hz": 1})

IMPEDANCE_UNITS = frozenset([*OHM, *per_km(OHM), *per_km(NF), *per_km(US), *per_km(MH), "nf", "uf"])
POWER_UNITS = frozenset([*KW, *KVAR, *MVA])
ALL_UNITS = IMPEDANCE_UNITS.union(POWER_UNITS, KM, PER_UNIT, PERCENT, US, MH, KV, KA, SECOND, HZ)

_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_PER_LENGTH = re.compile(r"(?:/|\bper\b|_per_)\s*(\w+(?: ft)?)", re.IGNORECASE)


def length_after_per(title: str) -> str:
    """`R per mile` and `R/mile` give `mile`."""
    lengths = (normalised(match[1]) for match in _PER_LENGTH.finditer(title))
    return next((length for length in lengths if length in KM), "")


def bracketed_unit(title: str) -> tuple[str, str]:
    """The title without it, and the unit. `R per mile (Ω)` is in Ω per mile."""
    for match in _BRACKETS.finditer(title):
        if (unit := normalised(match[1]).removeprefix("in")) in ALL_UNITS:
            rest = title[: match.start()] + title[match.end() :]
            if (per := _PER_LENGTH.search(rest)) and normalised(per[1]) in KM:
                return rest.replace(per[0], ""), unit + normalised(per[1])
            return rest, unit
    return title, ""


def units_in(title: str) -> Iterator[str]:
    """What may be the unit of a title whose other words are not known, the likeliest first."""
    if unit := bracketed_unit(title)[1]:
        yield unit
        return
    parts = words(title)
    for size in (4, 3, 2, 1):
        for end in range(len(parts), size - 1, -1):
            unit = "".join(parts[end - size : end])
            # A single letter is more often a name, as in `S nom`, unless it follows one.
            if unit in ALL_UNITS and (len(unit) > 1 or 1 < end == len(parts)):
                yield unit
