"""Nets for the tests of the pandapower reader, and pandapower's own currents in them."""

import copy
import warnings

import pandapower as pp
from pandapower.shortcircuit import calc_sc

import feedersim

FAULTS = {"3ph": "ik3_ka", "2ph": "ik2_ka", "1ph": "ik1_ka"}
# Below this, in kA, a current is only each program's own stand-in for an unearthed network.
LEAKAGE_KA = 0.001

GRID = {
    **{"s_sc_max_mva": 3000, "rx_max": 0.1, "x0x_max": 1, "r0x0_max": 0.1},
    **{"s_sc_min_mva": 2000, "rx_min": 0.1, "x0x_min": 1, "r0x0_min": 0.1},
}
LINE = {
    **{"r_ohm_per_km": 0.4, "x_ohm_per_km": 0.35, "c_nf_per_km": 10, "max_i_ka": 0.3},
    **{"r0_ohm_per_km": 0.55, "x0_ohm_per_km": 1.5, "c0_nf_per_km": 5, "endtemp_degree": 80},
}
NO_LOSSES = {"pfe_kw": 0, "i0_percent": 0}
TRAFO = {
    **{"sn_mva": 25, "vn_hv_kv": 110, "vn_lv_kv": 20, "vk_percent": 12, "vkr_percent": 0.4},
    **{"vector_group": "Dyn", "shift_degree": 150, "vk0_percent": 12, "vkr0_percent": 0.4},
    **{"mag0_percent": 100, "mag0_rx": 0, "si0_hv_partial": 0.9, **NO_LOSSES},
}
_EMPTY = pp.create_empty_network(add_stdtypes=False)


def empty_net(buses_kv):
    net = copy.deepcopy(_EMPTY)
    pp.create_buses(net, len(buses_kv), list(buses_kv.values()), name=list(buses_kv))
    return net


def feeder(**trafo):
    """HV (0) - T - A (1) - AB - B (2), with every figure that a short circuit needs."""
    net = empty_net({"HV": 110, "A": 20, "B": 20})
    pp.create_ext_grid(net, 0, name="Grid", **GRID)
    pp.create_transformer_from_parameters(net, 0, 1, name="T", **TRAFO | trafo)
    pp.create_line_from_parameters(net, 1, 2, 5, name="AB", **LINE)
    return net


def add_three_windings(net, buses, kvs, mvas, uks, urs, uk0s=None, ur0s=None, **more):
    """Impedances are of the pairs HV-MV, MV-LV and HV-LV."""
    columns = {"vn_{}_kv": kvs, "sn_{}_mva": mvas, "vk_{}_percent": uks, "vkr_{}_percent": urs}
    columns |= {"vk0_{}_percent": uk0s or uks, "vkr0_{}_percent": ur0s or urs}
    for key, values in columns.items():
        more |= {key.format(side): x for side, x in zip(("hv", "mv", "lv"), values, strict=True)}
    pp.create_transformer3w_from_parameters(net, *buses, **NO_LOSSES, **more)


def three_winding_feeder(group, mvas=(40, 40, 13), **more):
    net = empty_net({"HV": 110, "A": 20, "B": 20, "Tert": 10})
    pp.create_ext_grid(net, 0, name="Grid", **GRID)
    pp.create_line_from_parameters(net, 1, 2, 5, name="AB", **LINE)
    plate = (110, 20, 10), mvas, (12, 6, 10), (0.3, 0.3, 0.3)
    add_three_windings(net, (0, 1, 3), *plate, name="T3", vector_group=group, **more)
    return net


def iec_60909_4():
    """The test network of IEC TR 60909-4, with the figures of pandapower's own test of it."""
    kvs = (380, 110, 110, 110, 110, 10, 10, 30, 20, 10, 10, 10, 30)
    names = (*"12345678", "G1", "G2", "T5", "T6", "H")
    net, at = empty_net(dict(zip(names, kvs, strict=True))), names.index
    for bus, ka, x0x, r0x0 in (("1", 38, 3, 0.15), ("5", 16, 3.3, 0.2)):
        sk_mva = 3**0.5 * ka * kvs[at(bus)]
        ratios = {"rx": 0.1, "x0x": x0x, "r0x0": r0x0}
        ratios = {f"{key}_{case}": x for key, x in ratios.items() for case in ("max", "min")}
        pp.create_ext_grid(net, at(bus), s_sc_max_mva=sk_mva, s_sc_min_mva=sk_mva / 10, **ratios)

    unit = {"vkr0_percent": 0.5, "mag0_percent": 100, "mag0_rx": 0, "si0_hv_partial": 0.5}
    unit |= {"power_station_unit": True, **NO_LOSSES}
    first = {"vector_group": "YNd", "vk0_percent": 15.2, "xn_ohm": 22, "pt_percent": 12}
    second = {"vector_group": "Yd", "vk0_percent": 12}
    add = pp.create_transformer_from_parameters
    add(net, at("4"), at("G1"), 150, 115, 21, 0.5, 16, name="T1", oltc=True, **first, **unit)
    add(net, at("3"), at("G2"), 100, 120, 10.5, 0.5, 12, name="T2", oltc=False, **second, **unit)
    for name, bus, mva, kv, x_pu, r_ohm, factor, more in (
        ("G1", "G1", 150, 21, 0.14, 0.002, 0.85, {"power_station_trafo": 0}),
        ("G2", "G2", 100, 10.5, 0.16, 0.005, 0.9, {"power_station_trafo": 1, "pg_percent": 7.5}),
        ("G3", "6", 10, 10.5, 0.1, 0.018, 0.8, {}),
    ):
        plate = {"sn_mva": mva, "vn_kv": kv, "xdss_pu": x_pu, "rdss_ohm": r_ohm, "cos_phi": factor}
        pp.create_gen(net, at(bus), factor * mva, name=name, **plate, **more)

    large = (400, 120, 30), (350, 350, 50), (21, 7, 10), (0.26, 0.16, 0.16)
    large += (44.1, 6.299627, 6.299627), (0.26, 0.03714286, 0.03714286)
    small = (115, 10.5, 10.5), (31.5,) * 3, (12,) * 3, (0.5,) * 3
    for name, buses, plate, group in (
        ("T3", ("1", "2", "H"), large, "YNyd"),
        ("T4", ("1", "2", "8"), large, "Yynd"),
        ("T5", ("5", "6", "T5"), small, "Yyd"),
        ("T6", ("5", "6", "T6"), small, "Yynd"),
    ):
        add_three_windings(net, map(at, buses), *plate, name=name, vector_group=group)
    for mw, factor, percent, ratio in ((5, 0.88, 97.5, 5), *[(2, 0.89, 96.8, 5.2)] * 2):
        plate = {"cos_phi_n": factor, "efficiency_n_percent": percent, "lrc_pu": ratio}
        pp.create_motor(net, at("7"), mw, factor, vn_kv=10, rx=0.1, **plate)
    for ends, km, r, x, r0, x0 in (
        ("23", 20, 0.12, 0.39, 0.32, 1.26),
        ("34", 10, 0.12, 0.39, 0.32, 1.26),
        *[("25", 5, 0.12, 0.39, 0.52, 1.86)] * 2,
        ("53", 10, 0.096, 0.388, 0.22, 1.1),
        ("54", 15, 0.12, 0.386, 0.22, 1.1),
        ("67", 1, 0.082, 0.086, 0.082, 0.086),
    ):
        zero = {"r0_ohm_per_km": r0, "x0_ohm_per_km": x0, "c0_nf_per_km": 0, "endtemp_degree": 80}
        pp.create_line_from_parameters(net, *map(at, ends), km, r, x, 0, 0, **zero)
    return net


def completed(net):
    """One of pandapower's load-flow examples, with what its short circuit lacks filled in."""

    def fill(table, **columns):
        for key, value in columns.items():
            frame = net[table]
            frame[key] = frame[key].where(frame[key].notna(), value) if key in frame else value

    net.bus["name"] = [f"bus {index}" for index in net.bus.index]
    sk_mva = 3**0.5 * 20 * net.bus.vn_kv[net.ext_grid.bus].to_numpy()
    fill("ext_grid", s_sc_max_mva=sk_mva, rx_max=0.1, x0x_max=1.5, r0x0_max=0.2)
    fill("ext_grid", s_sc_min_mva=0.7 * net.ext_grid.s_sc_max_mva)
    fill("ext_grid", rx_min=0.2, x0x_min=2, r0x0_min=0.3)
    line, trafo, gen, sgen = net.line, net.trafo, net.gen, net.sgen
    fill("line", r0_ohm_per_km=3 * line.r_ohm_per_km, x0_ohm_per_km=3 * line.x_ohm_per_km)
    fill("line", c0_nf_per_km=0.6 * line.c_nf_per_km, endtemp_degree=80)
    fill("trafo", vector_group=(trafo.shift_degree % 60 == 30).map({True: "Dyn", False: "YNyn"}))
    if len(trafo):
        trafo["vector_group"] = trafo.vector_group.str.rstrip("0123456789")
    fill("trafo", vk0_percent=trafo.vk_percent, vkr0_percent=trafo.vkr_percent)
    fill("trafo", mag0_percent=1e10, mag0_rx=0, si0_hv_partial=0.5)
    fill("gen", sn_mva=1.25 * gen.p_mw.abs() + 10, vn_kv=net.bus.vn_kv[gen.bus].to_numpy())
    fill("gen", xdss_pu=0.2, rdss_ohm=0.01 * gen.vn_kv**2 / gen.sn_mva, cos_phi=0.85)
    fill("sgen", sn_mva=sgen.p_mw.abs(), k=1.2)
    return net


def imported(net, **arguments):
    """The result, and the texts of its warnings in their order."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = feedersim.import_network(net, **arguments)
    return result, [str(x.message) for x in caught if x.category is feedersim.InputWarning]


def deviations(network, net, fault, case="max"):
    """Of our current from pandapower's, at each bus that both have. `net` is not changed."""
    ours, net = feedersim.faults(network, case=case).buses, copy.deepcopy(net)
    calc_sc(net, fault=fault, case=case)
    theirs = dict(zip(net.bus.name, net.res_bus_sc.ikss_ka[net.bus.index].fillna(0), strict=True))
    pairs = {bus: (getattr(ours[bus], FAULTS[fault]), theirs[bus]) for bus in theirs.keys() & ours}
    return {
        bus: abs(own - other) / max(other, LEAKAGE_KA) if max(own, other) > LEAKAGE_KA else 0
        for bus, (own, other) in pairs.items()
    }
