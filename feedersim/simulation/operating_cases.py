"""The operating cases of a scheme, and the scheme as it stands in one of them."""

from collections.abc import Iterator
from typing import Any

from feedersim.files.errors import input_error, suggest
from feedersim.grid.elements import heating_factor
from feedersim.grid.load_flows import Ratings
from feedersim.grid.paths import Paths
from feedersim.grid.topology import End, Topology, Vertex
from feedersim.model.network import Network
from feedersim.model.network.series_elements import Switch
from feedersim.model.operating_case import NORMAL_CASE, OperatingCase
from feedersim.model.scheme import Scheme, Switching


def operating_cases_of(scheme: Scheme) -> dict[str, OperatingCase]:
    """The normal state first. Then the scheme's own cases, or else those of its network."""
    normal = OperatingCase(description="The network as its file has it")
    own = scheme.operating_cases
    return {NORMAL_CASE: normal, **(dict(_derived(scheme)) if own is None else own)}


def find_case(scheme: Scheme, name: str) -> OperatingCase:
    cases = operating_cases_of(scheme)
    if name not in cases:
        raise input_error("case", f"there is no operating case '{name}'; {suggest(name, cases)}")
    return cases[name]


def _derived(scheme: Scheme) -> Iterator[tuple[str, OperatingCase]]:
    criteria, generates = scheme.criteria, bool(scheme.network.generators)
    own_pu = [source.voltage_pu for source in scheme.network.sources.values()]
    high_pu = max(criteria.maximum_voltage_pu, *own_pu)
    strong: dict[str, Any] = {"source_voltage_pu": high_pu}
    strongest = f"The strongest source, at {high_pu:g} pu"
    weakest = "The weakest source and hot conductors"
    light = f"{weakest}, with full generation and {100 * criteria.light_load:g} % of the load"
    idle: dict[str, Any] = {"source": "minimum", "load_scale": criteria.light_load}
    yield "maximum", OperatingCase(description=strongest, **strong)
    yield "minimum", OperatingCase(description=weakest, source="minimum")
    if generates:
        strong["generation"] = "off"
        off = ", with no generation"
        yield "generation-off", OperatingCase(description=strongest + off, **strong)
        yield (
            "generation-off-minimum",
            OperatingCase(description=weakest + off, source="minimum", generation="off"),
        )
        yield "light-load", OperatingCase(description=light, **idle)
    for tie, opened in _back_feeds(scheme):
        name, moved = f"back-feed-{opened}-over-{tie}", f"{opened} is open and {tie} closed"
        switches: dict[str, Any] = {"open": (opened,), "closed": (tie,)}
        text = f"{moved}. {strongest}{', with no generation' * generates}"
        yield name, OperatingCase(description=text, **switches, **strong)
        text = f"{moved}. {weakest}"
        yield f"{name}-minimum", OperatingCase(description=text, source="minimum", **switches)
        if generates:
            yield (
                f"{name}-light-load",
                OperatingCase(description=f"{moved}. {light}", **switches, **idle),
            )


def _back_feeds(scheme: Scheme) -> Iterator[tuple[str, str]]:
    """For each side of each tie, the switch nearest the source up to which the ratings hold."""
    network = scheme.network
    ties = {name: each for name, each in network.switches.items() if each.normally_open}
    if not ties:
        return
    topology = Topology(network)
    paths, ratings = Paths(topology), Ratings(topology)
    places = {k: v for k, v in scheme.devices.items() if isinstance(v, Switching)}
    named = {topology.end(v.line, v.at): k for k, v in (network.switches | places).items()}
    mains = topology.supply(topology.normally_open).mains

    def ends_to(vertex: Vertex, kv: float) -> list[End]:
        entries = [each for each in paths.route(vertex) if network.buses[each.bus].kv == kv]
        return [
            topology.end(each.line, bus) for each in entries for bus in (each.bus, each.far_bus)
        ]

    for name, tie in ties.items():
        tie_end, kv = topology.end(tie.line, tie.at), network.buses[tie.at].kv
        sides = topology.sides(tie_end)
        for taking, giving in (sides, sides[::-1]) if mains[list(sides)].all() else ():
            shared = {tie_end, *ends_to(giving, kv)}
            for end in ends_to(taking, kv):
                state = topology.normally_open - {tie_end} | {end}
                if end in named and end not in shared and ratings.hold(state):
                    if not topology.supply(topology.normally_open | {end}).mains[taking]:
                        yield name, named[end]
                    break


def scheme_in_case(scheme: Scheme, case: OperatingCase) -> Scheme:
    """A scheme whose normal state is this case."""
    network = scheme.network
    changes: dict[str, Any] = {}
    if case.generation == "off" and network.generators:
        changes["generators"] = {}
    if case.source == "minimum":
        changes |= _weakest(network)
    if case.source_voltage_pu is not None:
        voltage = {"voltage_pu": case.source_voltage_pu}
        sources = changes.get("sources", network.sources)
        changes["sources"] = {k: v.model_copy(update=voltage) for k, v in sources.items()}
    if (scale := case.load_scale) != 1:
        changes["loads"] = {
            name: load.model_copy(update={"kw": scale * load.kw, "kvar": scale * load.kvar})
            for name, load in network.loads.items()
        }
    if case.open or case.closed:
        changes["switches"] = _switched(scheme, case)
    if not changes:
        return scheme
    changed = network.model_copy(update=changes)
    return scheme.model_copy(update={"network": changed, "operating_cases": {}})


def _weakest(network: Network) -> dict[str, Any]:
    sources = {name: source.at_minimum for name, source in network.sources.items()}
    conductors = {k: v.heated(heating_factor(v)) for k, v in network.conductors.items()}
    return {"sources": sources, "conductors": conductors}


def _switched(scheme: Scheme, case: OperatingCase) -> dict[str, Switch]:
    """A device is normally open if the network has an open switch of its name."""
    switches = dict(scheme.network.switches)
    for name in (*case.open, *case.closed):
        if name not in switches:
            device = scheme.devices[name]
            switches[name] = Switch(line=getattr(device, "line", ""), at=device.at)
        switches[name] = switches[name].model_copy(update={"normally_open": name in case.open})
    return switches
