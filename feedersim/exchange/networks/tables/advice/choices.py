"""The keys that a column can be given, each in plain words."""

from collections.abc import Iterable, Sequence
from itertools import chain

from feedersim.exchange.networks.tables.columns import QUANTITIES
from feedersim.exchange.networks.tables.header import Title
from feedersim.exchange.networks.tables.titles import IGNORE, Meaning, in_own_unit, meaning_of

Choice = tuple[str, str]


def _in(what: str, **units: str) -> dict[str, str]:
    return {key: f"{what}, in {unit}" for key, unit in units.items()}


def _of_line(what: str, key: str, unit: str, has_pu: bool = False) -> dict[str, str]:
    per_unit = {f"{key.partition('_')[0]}_pu": "per unit"} if has_pu else {}
    return _in(
        what, **{key: f"{unit} for the whole line", f"{key}_per_km": f"{unit}/km"} | per_unit
    )


# Beside the tables' own keys, these hold the other spellings that the advice suggests.
_WORDS = {
    "from": "bus at which it starts",
    "to": "bus at which it ends",
    "bus": "bus",
    "name": "name",
    **_in("length", km="km", length_m="metres", length_ft="feet", length_mi="miles"),
    "conductor": "name of the conductor type",
    **_of_line("resistance", "r_ohm", "Ω", has_pu=True),
    **_of_line("reactance", "x_ohm", "Ω", has_pu=True),
    **_of_line("zero-sequence resistance", "r0_ohm", "Ω", has_pu=True),
    **_of_line("zero-sequence reactance", "x0_ohm", "Ω", has_pu=True),
    **_of_line("capacitance", "c_nf", "nF"),
    **_of_line("zero-sequence capacitance", "c0_nf", "nF"),
    **_of_line("susceptance", "b_us", "µS", has_pu=True),
    **_of_line("zero-sequence susceptance", "b0_us", "µS", has_pu=True),
    **_of_line("inductance", "l_mh", "mH"),
    **_in("thermal rating", rating_a="A", rating_mva="MVA"),
    "cable": "whether it is a cable (yes or no)",
    "type": "construction (cable or overhead)",
    "faults_per_km_year": "faults per km and year",
    **_in("repair time", repair_h="hours"),
    **_in("active power", kw="kW", mw="MW", p_w="W", p_pu="per unit"),
    **_in("reactive power", kvar="kvar", mvar="Mvar", q_var="var", q_pu="per unit"),
    **_in("active power of a load", load_kw="kW"),
    **_in("generated power", gen_kw="kW", gen_mw="MW"),
    **_in("solar power", pv_kw="kW"),
    **_in("apparent power", kva="kVA"),
    **{f"l{n}_kw": f"active power of phase L{n}, in kW" for n in (1, 2, 3)},
    **{f"l{n}_kvar": f"reactive power of phase L{n}, in kvar" for n in (1, 2, 3)},
    "power_factor": "power factor",
    "customers": "number of customers",
    "scaling": "factor on the power",
    **_in("rating of the load's transformer", transformer_kva="kVA"),
    **_in("voltage between phases", kv="kV", voltage_v="V"),
    **_in("voltage to neutral", ln_kv="kV", ln_v="V"),
    "hv": "bus on the high-voltage side",
    "lv": "bus on the low-voltage side",
    **_in("rated apparent power", mva="MVA", s_kva="kVA", s_va="VA"),
    **_in("rated active power", rated_kw="kW", rated_mw="MW"),
    **_in("rated high voltage", hv_kv="kV", hv_v="V"),
    **_in("rated low voltage", lv_kv="kV", lv_v="V"),
    **_in("short-circuit voltage uk", uk_percent="%", uk_pu="per unit"),
    **_in("resistive part of uk", ur_percent="%"),
    **_in("reactive part of uk", ux_percent="%"),
    **_in("impedance", z_pu="per unit"),
    **_in("zero-sequence uk", uk0_percent="%"),
    **_in("resistive part of the zero-sequence uk", ur0_percent="%"),
    **_in("load losses", pk_kw="kW"),
    "vector_group": "vector group, such as Dyn11",
    "neutral": "earthing of the neutral (solid, isolated or Ω)",
    "hv_neutral": "earthing of the high-voltage neutral (solid, isolated or Ω)",
    **_in("short-circuit power", sk_mva="MVA"),
    **_in("least short-circuit power", sk_min_mva="MVA"),
    **_in("three-phase fault current", ik3_ka="kA"),
    **_in("least three-phase fault current", ik3_min_ka="kA"),
    **_in("earth-fault current", ik1_ka="kA"),
    "r_to_x": "ratio R/X",
    "x_to_r": "ratio X/R",
    "z0_to_z1": "ratio Z0/Z1",
    "x0_to_x1": "ratio X0/X1",
    "r0_to_x0": "ratio R0/X0",
    **_in("voltage of the source", voltage_pu="per unit"),
    **_in("subtransient reactance", xd_percent="%", xdss_pu="per unit"),
    **_in("current limit of an inverter", current_limit_pu="per unit"),
    **_in("locked-rotor current", locked_rotor_pu="per unit"),
    "kind": "kind of generator or device",
    "description": "technology of the generator",
    "control": "control of the generator (slack, PV or PQ)",
    "connection": "connection (star or delta)",
    "phases": "phases that are connected",
    **{f"has_l{n}": f"whether phase L{n} is connected" for n in (1, 2, 3)},
    "parallel": "number in parallel",
    "status": "state, such as open or closed",
    "in_service": "in service, where it says yes or 1",
    "out_of_service": "out of service, where it says yes or 1",
    "open": "open, where it says yes or 1",
    "closed": "closed, where it says yes or 1",
    **_in("base of per-unit values", base_mva="MVA"),
    **_in("frequency", frequency_hz="Hz"),
    "bus_type": "type of bus (slack, PV or PQ)",
    "x": "x coordinate on a map",
    "y": "y coordinate on a map",
    "device": "name of the protective device",
    "line": "line on which the device is",
    "at": "bus at which the device is",
    "stage": "name of the stage",
    "function": "function (overcurrent or earth_fault)",
    "curve": "time-current curve",
    "direction": "direction of the stage",
    **_in("pickup", pickup_a="A"),
    **_in("delay", delay_s="seconds"),
    "tms": "time multiplier",
    **_in("dead times of reclosing", dead_times_s="seconds"),
    "counts": "counts of a sectionalizer",
}
_ORDER = {key: place for place, key in enumerate(_WORDS)}
# Either one makes a table of sources of any that has a bus.
_OF_A_SOURCE = ("sk_mva", "ik3_ka")


def _effect(meaning: Meaning) -> tuple[str, float]:
    return meaning.quantity.in_unit(meaning.unit) or (meaning.key, 1)


def _fitting_keys(table: str, wanted: Sequence[str]) -> Iterable[tuple[str, str, Meaning]]:
    """`x` is a coordinate of a bus, and so is not offered as a line's reactance without a unit."""
    own = {key for quantity in QUANTITIES[table] for key in quantity.keys}
    others = {key for each in QUANTITIES.values() for one in each for key in one.keys}
    others -= {*own, *wanted}
    for key in _WORDS:
        if key not in others and (meaning := meaning_of(table, key)) and not meaning.lacks_unit:
            yield key, table, meaning
    if "bus" in own:
        yield from ((k, "sources", m) for k in _OF_A_SOURCE if (m := meaning_of("sources", k)))


def choices_for(title: Title, tables: Sequence[str], first: Sequence[str]) -> tuple[Choice, ...]:
    """The keys of these tables that suit the header's unit, led by those of `first` that do.

    Of keys that would be read alike, as they are where the header has a unit, one is given.
    """
    found: dict[str, tuple[tuple[str, float], bool]] = {}  # with whether its own unit holds
    for key, table, meaning in chain.from_iterable(_fitting_keys(x, first) for x in tables):
        try:
            effect = _effect(in_own_unit(meaning, table, title.text, title.unit_below))
        except ValueError:
            continue
        found.setdefault(key, (effect, effect == _effect(meaning)))
    leading = [key for key in dict.fromkeys(first) if key in found]
    by_effect: dict[tuple[str, float], str] = {}
    for key in (*leading, *sorted(found, key=lambda key: not found[key][1])):
        by_effect.setdefault(found[key][0], key)
    # A power that is said to be a load's also tells which table this is.
    rest = ({*by_effect.values()} | (found.keys() & {"load_kw"})) - {*leading}

    def words(key: str) -> str:
        what = _WORDS[key].partition(", in ")[0]
        return _WORDS[key] if found[key][1] else f"{what}, in the unit of the header"

    keys = (*leading, *sorted(rest, key=_ORDER.__getitem__))
    return (*((key, words(key)) for key in keys), (IGNORE, "do not read this column"))
