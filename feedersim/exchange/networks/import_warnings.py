"""What an import warns of: assumptions that weigh on a fault current, and implausible figures."""

import math
from collections import defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence

from feedersim.exchange.networks.assumption_effects import WEIGHTY_CHANGE, Place, weighty_effects
from feedersim.files.errors import InputError, warn
from feedersim.model.network import Network
from feedersim.wording import listed, listed_briefly

# These need no calculation: another common value changes a current many times more than a tenth.
_DECISIVE = {
    "sk_mva": "short-circuit power",
    "kv": "voltage",
    **dict.fromkeys(
        ("neutral", "hv_neutral", "lv_neutral", "tertiary.neutral"), "neutral earthing"
    ),
    "vector_group": "vector group",
    "sk_min_mva": "least short-circuit power",
}
_CAN_CHANGE = f"can change a fault current by more than {100 * WEIGHTY_CHANGE:g} %"
_MAX_NAMES = 2
_MAX_SOURCE_KA = 63  # the highest common rating of switchgear
_MIN_SOURCE_TO_LOAD = 3
_MIN_UK_PERCENT = 2


def _some(names: Iterable[str]) -> str:
    return listed_briefly(list(dict.fromkeys(names)), _MAX_NAMES)


def warn_of_weighty_assumptions(
    network: Network,
    notes: Mapping[tuple[str, str, str], Sequence[str]],
    settled: Container[Place],
    doubts_frequency: bool,
) -> set[tuple[str, str]]:
    """One warning for each kind. `notes` are names by table, key and text.

    Gives the tables and keys that were warned of.
    """
    decisive: dict[str, dict[Place, str]] = defaultdict(dict)
    for (table, key, text), names in notes.items():
        for name in names if key in _DECISIVE else ():
            if (table, name, key) not in settled:
                decisive[_DECISIVE[key]][table, name, key] = text
    places = [place for texts in decisive.values() for place in texts]
    for what in dict.fromkeys(each for each in _DECISIVE.values() if each in decisive):
        warn(_decisive_text(what, decisive[what]))
    try:
        for effect in weighty_effects(network, settled, doubts_frequency):
            places += effect.places
            keys = listed(dict.fromkeys(key for _, _, key in effect.places))
            warn(
                f"the assumed {effect.what} of {_some(name for _, name, _ in effect.places)} "
                f"{_CAN_CHANGE} ({effect.current} at {effect.bus} by {100 * effect.change:.0f} %); "
                f"check {keys}"
            )
    except InputError as error:
        warn(f"the effect of the assumptions is not known: {error.problems[0].message}")
    return {(table, key) for table, _, key in places}


def _decisive_text(what: str, texts: Mapping[Place, str]) -> str:
    names, values = _some(name for _, name, _ in texts), _some(texts.values())
    if what == _DECISIVE["sk_mva"]:
        subject = f"source {names} has" if len(texts) == 1 else f"sources {names} have"
        return f"{subject} no short-circuit power; every current rests on an assumed {values} MVA"
    return f"the assumed {what} of {names} ({values}) {_CAN_CHANGE}"


def warn_of_implausible_figures(network: Network) -> None:
    for name, unit in network.transformers.items():
        if unit.uk_percent < _MIN_UK_PERCENT:
            warn(f"{name} has an implausible uk of {unit.uk_percent:g} %; is it per unit?")
    for name, source in network.sources.items():
        kv = network.buses[source.bus].kv
        if (current_ka := source.sk_mva / kv / math.sqrt(3)) > _MAX_SOURCE_KA:
            warn(
                f"source {name} is implausibly strong: "
                f"{source.sk_mva:g} MVA is {current_ka:.0f} kA "
                f"at {kv:g} kV; is it a placeholder, or in another unit?"
            )
    load_mw = sum(load.kw for load in network.loads.values()) / 1000
    total_mva = sum(source.sk_mva for source in network.sources.values())
    if total_mva < _MIN_SOURCE_TO_LOAD * load_mw:
        warn(
            f"the sources are implausibly weak: "
            f"{total_mva:g} MVA for {load_mw:g} MW of load; check the units"
        )
