"""The tables that can be imported, and what people call their columns.

A header is a name and a unit, as in `Length (ft)`. The name tells the quantity, and the unit tells
the key: `R` in ohms is `r_ohm`, and in ohms a mile it is `r_ohm_per_km`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from feedersim.exchange.networks.tables import units as u
from feedersim.exchange.networks.tables.units import Units, normalised

BARE = "-"  # stands for a header that is only a unit, as `kW` is


@dataclass(frozen=True, slots=True, eq=False)
class Quantity:
    """What a column can hold.

    Attributes:
        keys: Each with its units. Text has none, and neither has a plain number.
        names: What it is called. A name with a `?` gives way to any other column for the key.
        implied_units: For the names that need no unit beside them.
    """

    keys: Mapping[str, Units]
    names: tuple[str, ...]
    is_number: bool = True
    implied_units: Mapping[str, str] = field(default_factory=dict)

    @property
    def key(self) -> str:
        return next(iter(self.keys))

    def in_unit(self, unit: str) -> tuple[str, float] | None:
        """The key of a value in this unit, and the factor to that key's own."""
        return next(((key, units[unit]) for key, units in self.keys.items() if unit in units), None)


def _text(key: str, names: str = "") -> Quantity:
    return Quantity({key: u.PLAIN}, (normalised(key), *names.split()), is_number=False)


def _number(key: str, names: str = "") -> Quantity:
    return Quantity({key: u.PLAIN}, (normalised(key), *names.split()))


def _measured(names: str, **keys: Units) -> Quantity:
    """In `names`, `brr=pu` is a name that implies its unit."""
    pairs = [name.partition("=") for name in names.split()]
    implied = {name.rstrip("?"): unit for name, _, unit in pairs if unit}
    return Quantity(keys, tuple(name for name, _, _ in pairs), implied_units=implied)


def _impedance(symbol: str, names: str) -> Quantity:
    keys = {f"{symbol}_ohm": u.OHM, f"{symbol}_ohm_per_km": u.per_km(u.OHM)}
    return _measured(f"{symbol} {names}", **keys, **{f"{symbol}_pu": u.PER_UNIT})


def _name(*nouns: str) -> Quantity:
    numbered = (f"{noun}{end}?" for noun in nouns for end in ("", "id"))
    return _text("name", " ".join([*(f"{noun}name" for noun in nouns), "id?", *numbered]))


def _end(key: str, adjectives: str, others: str) -> Quantity:
    nouns = ("bus", "node", "end", "endbus", "endnode", "busno", "busnumber", "busid", "nodeid")
    forms = [
        form for word in adjectives.split() for noun in nouns for form in (word + noun, noun + word)
    ]
    return _text(key, " ".join([*forms, f"{key}busname?", f"{key}nodename?", others]))


# `bus1` is the second of bus0 and bus1, and the first of bus1 and bus2: `header` decides.
_FROM = _end(
    "from",
    "from sending send start source upstream parent f",
    "sending start? source? parent bus0 node0 bus1 node1 node1name busa nodea fb von od",
)
_TO = _end(
    "to",
    "to receiving recv rec target downstream child t",
    "receiving end? endbus endnode target? bus2 node2 node2name busb nodeb tb nach do",
)
_BUS = _text(
    "bus",
    "node busno busnr busnumber busnum busid busi nodeno nodenumber nodeid loadbus loadpoint "
    "genbus knoten busname? nodename?",
)
_VOLTAGE = (
    f"{BARE} u v un vn unom vnom voltage nominalvoltage nominal base basevoltage vbase linevoltage "
    "voltagelevel vmr=kv spannung napetost"
)
_KV = (
    _measured(f"{_VOLTAGE} ratedvoltage", kv=u.KV),
    _measured("ln? vln? uln? voltageln? lnvoltage? linetoneutralvoltage?", kv=u.KV_TO_NEUTRAL),
)
_SERVICE = (
    _text("in_service", "service active enabled connected energized energised brstatus genstatus"),
    _text("out_of_service"),
    _text("status", "state"),
)
_SWITCHING = (
    *_SERVICE[:2],
    _text("status", "state switchstate switchstatus normal? normalstate normalstatus linestatus"),
    _text("open", "normallyopen isopen opened tie istie tieline tieswitch openpoint nop"),
    _text("closed", "normallyclosed isclosed switchclosed disconnectorclosed"),
)
_PHASES = (
    _text("phases", "phase phasing"),
    *(_text(f"has_l{n}", f"isphase{n}connected") for n in (1, 2, 3)),
)
_PARALLEL = _number(
    "parallel",
    "numparallel nparallel parallelcircuits parallellines circuits numberofcircuits noofcircuits",
)
_FREQUENCY = _measured(f"{BARE} frequency=hz freq=hz", frequency_hz=u.HZ)
_POWER_FACTOR = _number("power_factor", "pf cosphi cosφ")
_CONNECTION = _text("connection", "conn loadmodel? model?")

_CONDUCTOR_FIGURES = (
    _impedance("r", "r1 resistance res rpos lineresistance brr=pu"),
    _impedance("x", "x1 reactance react xpos linereactance brx=pu"),
    _impedance("r0", "rzero zerosequenceresistance"),
    _impedance("x0", "xzero zerosequencereactance"),
    _measured("c c1 cd? capacitance", c_nf=u.NF, c_nf_per_km=u.per_km(u.NF)),
    _measured("c0", c0_nf=u.NF, c0_nf_per_km=u.per_km(u.NF)),
    _measured(
        "b b1 susceptance charging brb=pu", b_us=u.US, b_us_per_km=u.per_km(u.US), b_pu=u.PER_UNIT
    ),
    _measured("b0", b0_us=u.US, b0_us_per_km=u.per_km(u.US), b0_pu=u.PER_UNIT),
    _measured("l l1 inductance", l_mh=u.MH, l_mh_per_km=u.per_km(u.MH)),
    _measured("l inductance", x_pu=u.PU_ALONE),  # in per unit, L and X are one figure
    _measured(
        "rating ampacity=a imax maxi ratedcurrent maxcurrent capacity rate ratea=mva snom smax",
        rating_a=u.AMPERE,
        rating_mva=u.MVA,
    ),
    _text("cable", "iscable underground"),
    _text("type", "construction? kind?"),
    _number("faults_per_km_year"),
    _measured("repair repairtime", repair_h=u.HOUR),
    *_PHASES,
)
_LOAD_KW = "pd pl pload load demand loadp"
_LOAD_KVAR = "q qd ql qload load demand loadq reactivepower reactiveload reactivepowernominal qset"
_ACTIVE = "p power activepower realpower activepowernominal pset"
_SUBTRANSIENT = "xdss xdpp xd2 xdsubtransient subtransient subtransientreactance"
_GENERATED = "pg pgen gen generation"
_PHASE_NAMES = {
    n: f"l{n} ph{n} ph{letter} phase{n} phase{letter} {letter}"
    for n, letter in enumerate("abc", start=1)
}


def _by_phase(symbol: str, key: str, units: Units) -> list[Quantity]:
    return [
        _measured(f"{names} {symbol}{n} {symbol}{names[-1]}", **{f"l{n}_{key}": units})
        for n, names in _PHASE_NAMES.items()
    ]


_LOAD = (
    _measured(
        f"{BARE} {_ACTIVE} {_LOAD_KW} activeload realload peakload peak", kw=u.KW, p_pu={"pu": 1}
    ),
    _measured(f"{BARE} {_LOAD_KVAR}", kvar=u.KVAR, q_pu={"pu": 1}),
    _number("customers", "customer numberofcustomers noofcustomers ncustomers consumers"),
)
_LOAD_AT_BUS = (
    *_LOAD,
    _measured("s load demand apparentpower kva=kva", kva=u.KVA),
    *_by_phase("p", "kw", u.KW),
    *_by_phase("q", "kvar", u.KVAR),
    _measured(f"{_GENERATED} dg", gen_kw=u.KW),
    _measured("pv solar", pv_kw=u.KW),
    _measured("transformer", transformer_kva=u.KVA),
    _number("scaling", "scale"),
    _POWER_FACTOR,
    _CONNECTION,
    *_KV,
    *_PHASES,
    *_SERVICE,
)
_RATED_MVA = _measured(
    f"{BARE} s sn sr=mva snom srated rating rated ratedpower apparentpower size capacity power "
    "mbase=mva",
    mva=u.MVA,
)
_NEUTRAL = _text(
    "neutral",
    "earthing grounding lvneutral neutralohm neutralresistorohm rnohm sternpunkt? "
    "sternpunktbehandlung?",
)

QUANTITIES: dict[str, tuple[Quantity, ...]] = {
    "settings": (
        *map(_text, ("device", "line", "kind", "at", "stage", "function", "curve", "direction")),
        _measured("pickup", pickup_a=u.AMPERE),
        _measured("delay", delay_s=u.SECOND),
        _number("tms"),
        _text("dead_times_s"),
        _number("counts"),
    ),
    "lines": (
        _FROM,
        _TO,
        _name("line", "branch"),
        _measured(f"{BARE} length len l linelength distance länge laenge dolžina", km=u.KM),
        _text(
            "conductor", "stdtype linetype linecode conductortype cabletype config configuration"
        ),
        *_CONDUCTOR_FIGURES,
        _PARALLEL,
        _measured("base sbase", base_mva=u.MVA),
        _measured(_VOLTAGE, kv=u.KV),
        _FREQUENCY,
        *_LOAD,
        *_SWITCHING,
    ),
    "switches": (_FROM, _TO, _name("switch"), *_SWITCHING, *_PHASES),
    "conductors": (
        _text("conductor", "stdtype linetype linecode config configuration code name? id?"),
        *_CONDUCTOR_FIGURES,
    ),
    "transformers": (
        _text("hv", "hvbus hvnode nodehv bushv primarybus " + " ".join(_FROM.names)),
        _text("lv", "lvbus lvnode nodelv buslv secondarybus " + " ".join(_TO.names)),
        _name("transformer", "trafo"),
        _RATED_MVA,
        _measured("hv vnhv unhv uhv vhv vmhv=kv primary high u1 v1", hv_kv=u.KV),
        _measured("lv vnlv unlv ulv vlv vmlv=kv secondary low u2 v2", lv_kv=u.KV),
        _measured("uk vk usc ucc vmimp=percent", uk_percent=u.PERCENT_OR_PU),
        _measured("ur ukr vkr", ur_percent=u.PERCENT_OR_PU),
        _measured("ux ukx", ux_percent=u.PERCENT_OR_PU),
        # In per unit, these names may be on the system's base.
        _measured("z impedance", uk_percent=u.PERCENT, z_pu=u.PU_ALONE),
        _measured("r resistance?", ur_percent=u.PERCENT, r_pu=u.PU_ALONE),
        _measured("x reactance?", ux_percent=u.PERCENT, x_pu=u.PU_ALONE),
        _measured("base sbase", base_mva=u.MVA),
        _measured("uk0 vk0 z0", uk0_percent=u.PERCENT),
        _measured("ur0 vkr0", ur0_percent=u.PERCENT),
        _measured("pk pcu loadloss loadlosses copperloss copperlosses", pk_kw=u.KW),
        _text("vector_group", "group connection? conn?"),
        _NEUTRAL,
        _text("hv_neutral"),
        _PARALLEL,
        _FREQUENCY,
        *_PHASES,
        *_SERVICE,
    ),
    "sources": (
        _BUS,
        _name("source"),
        *_KV,
        _measured("sk skmax sk3 ssc sscmax scc sc sc3 faultlevel shortcircuitpower", sk_mva=u.MVA),
        _measured("skmin sscmin", sk_min_mva=u.MVA),
        _measured("ik ik3 ikmax ik3max isc isc3 faultlevel faultcurrent", ik3_ka=u.KA),
        _measured("ikmin ik3min", ik3_min_ka=u.KA),
        _measured("ik1 ik1max isc1 earthfaultcurrent", ik1_ka=u.KA),
        _number("r_to_x", "rx rxmax rxratio"),
        _number("x_to_r", "xr xrratio x1r1"),
        _number("z0_to_z1", "z0z1"),
        _number("x0_to_x1", "x0x1 x0x x0xmax"),
        _number("r0_to_x0", "r0x0 r0x0max"),
        _measured("voltage vm v u", voltage_pu=u.PER_UNIT),
        _NEUTRAL,
        _FREQUENCY,
        *_SERVICE,
    ),
    "generators": (
        _BUS,
        _name("generator", "gen", "der", "unit"),
        _measured(f"{BARE} {_ACTIVE} {_GENERATED} output pres", kw=u.KW),
        _measured(f"{BARE} qg qgen {_LOAD_KVAR}", kvar=u.KVAR),
        _RATED_MVA,
        _measured("rated pnom pn pmax maxp prated ratedpower rating size capacity", rated_kw=u.KW),
        _text("kind", "dertype generatortype gentype type?"),
        _text("description", "dermodelname technology carrier? fuel? model?"),
        _text("control"),
        _measured(_SUBTRANSIENT, xd_percent=u.PERCENT_OR_PU),
        _PARALLEL,
        _measured("currentlimit k=pu", current_limit_pu=u.PER_UNIT),
        _number("r_to_x", "rx"),
        _number("scaling"),
        _POWER_FACTOR,
        _text("connection"),
        *_PHASES,
        *_SERVICE,
    ),
    "motors": (
        _BUS,
        _name("motor"),
        _measured(f"{BARE} {_ACTIVE} rating rated ratedpower pn pnmech", kw=u.KW),
        _RATED_MVA,
        _measured(
            "lockedrotor=pu lockedrotorcurrent lrc startingcurrent", locked_rotor_pu=u.PER_UNIT
        ),
        _number("r_to_x", "rx"),
        _POWER_FACTOR,
        _PARALLEL,
        *_SERVICE,
    ),
    "capacitors": (
        _BUS,
        _name("capacitor", "bank"),
        _measured(f"{BARE} q qc rating size", kvar=u.KVAR),
        *_by_phase("q", "kvar", u.KVAR),
        _CONNECTION,
        *_PHASES,
        *_SERVICE,
    ),
    "buses": (
        _text("bus", " ".join([*_BUS.names, "id?", "name?"])),
        _text("bus_type", "type nodetype control ide"),
        _number("x", "xcoord longitude lon"),
        _number("y", "ycoord latitude lat"),
        _FREQUENCY,
        *_LOAD_AT_BUS,
    ),
    "loads": (_BUS, _name("load"), *_LOAD_AT_BUS),
}

# The keys that a table cannot do without. Any one of a group will do.
NEEDED: dict[str, tuple[tuple[str, ...], ...]] = {
    "settings": (("device",), ("line",)),
    "lines": (("from",), ("to",)),
    "switches": (("from",), ("to",)),
    "conductors": (("conductor",),),
    "transformers": (("hv",), ("lv",), ("mva",)),
    "sources": (("bus",),),
    "generators": (("bus",), ("mva", "kw", "rated_kw")),
    "motors": (("bus",), ("mva", "kw")),
    "capacitors": (("bus",), ("kvar", "l1_kvar", "l2_kvar", "l3_kvar")),
    "buses": (("bus",),),
    "loads": (("bus",), ("kw", "p_pu", "kva", "l1_kw", "l2_kw", "l3_kw")),
}
LOAD_NAMES = frozenset([*_LOAD_KW.split(), "customers", "loadid", "loadname"])
GENERATOR_NAMES = frozenset(
    f"{_GENERATED} {_SUBTRANSIENT} pnom pres genid genbus dername dertype generatorid".split()
)
