"""A network as a pandapower net."""

import math
from typing import Any

from feedersim.files.errors import input_error, warn
from feedersim.loading.loader import Input, load_network
from feedersim.model.lines import Line
from feedersim.model.network import Network, Source
from feedersim.model.transformers import Transformer

_OPEN_CIRCUIT = 1e10


def to_pandapower(network: Input | Network) -> Any:
    """Convert a network to a pandapower net, for load flow and short-circuit calculations.

    Earthing transformers and couplings are left out, and pandapower models the zero sequence of
    some transformers differently. Each of these gives an `InputWarning`.

    Args:
        network: The path of a network file, a mapping with the keys of such a file, or a `Network`.

    Returns:
        A `pandapowerNet`, in which each section of a line is a line of its own.

    Raises:
        InputError: pandapower is not installed, or the network is not valid.
    """
    try:
        import pandapower as pp
    except ImportError:
        raise input_error(
            "", "this needs pandapower: pip install 'feedersim[pandapower]'"
        ) from None
    network = load_network(network)
    net = pp.create_empty_network(name=network.name, f_hz=network.frequency_hz)
    buses = {
        name: pp.create_bus(
            net,
            bus.kv,
            name=name,
            geodata=None if bus.x is None or bus.y is None else (bus.x, bus.y),
        )
        for name, bus in network.buses.items()
    }
    for name, source in network.sources.items():
        pp.create_ext_grid(net, buses[source.bus], name=name, va_degree=source.angle_deg)
        for key, value in _source(source, network.buses[source.bus].kv).items():
            net.ext_grid.loc[net.ext_grid.index[-1], key] = value
    for name, unit in network.transformers.items():
        pp.create_transformer_from_parameters(
            net, buses[unit.hv], buses[unit.lv], name=name, **_transformer(name, unit)
        )
    ends = {
        name: _add_line(pp, net, network, buses, name, line) for name, line in network.lines.items()
    }
    for name, switch in network.switches.items():
        pp.create_switch(
            net,
            buses[switch.at],
            ends[switch.line][switch.at],
            "l",
            closed=not switch.normally_open,
            name=name,
        )
    for name, load in network.loads.items():
        pp.create_load(net, buses[load.bus], load.kw / 1000, load.kvar / 1000, name=name)
    for name, each in network.generators.items():
        shared = {
            "bus": buses[each.bus],
            "p_mw": each.output_kw / 1000,
            "sn_mva": each.mva,
            "name": name,
        }
        if each.kind == "inverter":
            pp.create_sgen(net, k=each.current_limit_pu, **shared)
            continue
        kv, x_pu = network.buses[each.bus].kv, each.xd_percent / 100
        r_ohm = each.r_to_x * x_pu * kv**2 / each.mva
        pp.create_gen(
            net, vn_kv=kv, xdss_pu=x_pu, rdss_ohm=r_ohm, cos_phi=each.power_factor, **shared
        )
    for table in ("earthing_transformers", "couplings"):
        if getattr(network, table):
            warn(f"pandapower has no {table}, so its earth-fault currents will differ")
    return net


def _source(source: Source, kv: float) -> dict[str, float]:
    r0_to_x0 = source.r_to_x if source.r0_to_x0 is None else source.r0_to_x0
    columns: dict[str, float] = {}
    for case, factor, sk_mva in (
        ("max", 1.1, source.sk_mva),
        ("min", 1, source.sk_min_mva or source.sk_mva),
    ):
        z1_ohm = factor * kv**2 / sk_mva
        z0_ohm = source.z0_to_z1 * z1_ohm * complex(r0_to_x0, 1) / math.hypot(r0_to_x0, 1)
        z0_ohm += (
            1j * _OPEN_CIRCUIT if source.neutral.isolated else 3 * source.neutral.impedance_ohm
        )
        columns |= {
            f"s_sc_{case}_mva": sk_mva,
            f"rx_{case}": source.r_to_x,
            f"x0x_{case}": z0_ohm.imag * math.hypot(source.r_to_x, 1) / z1_ohm,
            f"r0x0_{case}": z0_ohm.real / z0_ohm.imag,
        }
    return columns


def _transformer(name: str, unit: Transformer) -> dict[str, Any]:
    hv_ohm, lv_ohm = unit.neutral_ohm(unit.hv), unit.neutral_ohm(unit.lv)
    windings = unit.windings
    group = (
        windings.hv[0]
        + "N" * (hv_ohm is not None)
        + windings.lv[0].lower()
        + "n" * (lv_ohm is not None)
    )
    if unit.tertiary or group not in ("Dyn", "YNd", "Dy", "Yd", "Yy", "Dd"):
        warn(f"pandapower models the zero sequence of {name} ({unit.vector_group}) in another way")
    neutral_ohm = lv_ohm or hv_ohm or 0j
    uk0_percent = unit.uk0_percent or unit.uk_percent
    return {
        "sn_mva": unit.mva,
        "vn_hv_kv": unit.hv_kv,
        "vn_lv_kv": unit.lv_kv,
        "vk_percent": unit.uk_percent,
        "vkr_percent": unit.ur_percent,
        "pfe_kw": 0,
        "i0_percent": 0,
        "shift_degree": 30 * windings.clock,
        "vector_group": group,
        "vk0_percent": uk0_percent,
        "vkr0_percent": unit.ur0_percent or unit.ur_percent * uk0_percent / unit.uk_percent,
        "mag0_percent": _OPEN_CIRCUIT,
        "mag0_rx": 0,
        "si0_hv_partial": 0.5,
        "rn_ohm": neutral_ohm.real,
        "xn_ohm": neutral_ohm.imag,
    }


def _add_line(
    pp: Any, net: Any, network: Network, buses: dict[str, int], name: str, line: Line
) -> dict[str, int]:
    """Each section is a line of its own. Gives the one at each end."""
    kv, count = network.buses[line.from_bus].kv, len(line.sections)
    joints = [pp.create_bus(net, kv, name=f"{name} joint {n}") for n in range(1, count)]
    chain = [buses[line.from_bus], *joints, buses[line.to_bus]]
    made = []
    for n, section in enumerate(line.sections):
        conductor = network.conductors[section.conductor]
        figures = {key: value for key, value in conductor if key.endswith("_per_km")}
        made.append(
            pp.create_line_from_parameters(
                net,
                chain[n],
                chain[n + 1],
                section.km,
                name=name if count == 1 else f"{name} section {n + 1}",
                max_i_ka=(conductor.rating_a or math.nan) / 1000,
                type="cs" if conductor.cable else "ol",
                endtemp_degree=conductor.end_temperature_c,
                in_service=not line.earthed,
                **figures,
            )
        )
    return {line.from_bus: made[0], line.to_bus: made[-1]}
