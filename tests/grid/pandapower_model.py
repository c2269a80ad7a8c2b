"""A network file's data as a pandapower net. Nothing here comes from feedersim."""

import math

import pandapower as pp
from pandapower.shortcircuit import calc_sc

from tests.grid.networks import nameplate_percent, neutral_ohm, open_switches

_ENDLESS = 1e10


def bus_currents_ka(net, fault, case):
    calc_sc(net, fault=fault, case=case, lv_tol_percent=10)
    return dict(zip(net.bus.name, net.res_bus_sc.ikss_ka, strict=True))


def build(data):
    net = pp.create_empty_network(f_hz=data["frequency_hz"])
    buses = {name: pp.create_bus(net, bus["kv"], name=name) for name, bus in data["buses"].items()}
    for source in data["sources"].values():
        _add_source(net, buses, source)
    for unit in data["transformers"].values():
        _add_transformer(net, buses, unit)
    for name in data["lines"]:
        _add_line(net, buses, data, name)
    return net


def _add_source(net, buses, source):
    r_to_x, r0_to_x0 = source["r_to_x"], source["r0_to_x0"]
    x0_to_x1 = source["z0_to_z1"] * math.hypot(1, r_to_x) / math.hypot(1, r0_to_x0)
    if source.get("neutral") == "isolated":
        x0_to_x1 = _ENDLESS
    index = pp.create_ext_grid(
        net,
        buses[source["bus"]],
        s_sc_max_mva=source["sk_mva"],
        s_sc_min_mva=source["sk_min_mva"],
    )
    for case in ("max", "min"):
        for key, value in (("rx", r_to_x), ("x0x", x0_to_x1), ("r0x0", r0_to_x0)):
            net.ext_grid.loc[index, f"{key}_{case}"] = value


def _add_transformer(net, buses, unit):
    # pandapower's Yzn needs a magnetising impedance, which a file does not hold. In the zero
    # sequence a Yzn is a Dyn: open at HV, and uk0 to earth at LV. OpenDSS gets the real zigzag.
    group = unit["vector_group"].rstrip("0123456789").replace("Yzn", "Dyn")
    hv_ohm, lv_ohm = (neutral_ohm(unit.get(f"{side}_neutral", "solid")) for side in ("hv", "lv"))
    if lv_ohm is None:
        group, lv_ohm = group.removesuffix("n"), 0j
    earthing_ohm = hv_ohm if group.startswith("YN") else lv_ohm
    if group == "YNyn":
        # pandapower takes one neutral impedance, and refers it by the voltages of the buses.
        hv_kv, lv_kv = (net.bus.vn_kv[buses[unit[side]]] for side in ("hv", "lv"))
        both_at_lv_ohm = lv_ohm + hv_ohm * (unit["lv_kv"] / unit["hv_kv"]) ** 2
        earthing_ohm = both_at_lv_ohm * (hv_kv / lv_kv) ** 2
    z0_percent = nameplate_percent(unit)[1]
    pp.create_transformer_from_parameters(
        net,
        buses[unit["hv"]],
        buses[unit["lv"]],
        sn_mva=unit["mva"],
        vn_hv_kv=unit["hv_kv"],
        vn_lv_kv=unit["lv_kv"],
        vk_percent=unit["uk_percent"],
        vkr_percent=unit["ur_percent"],
        pfe_kw=0,
        i0_percent=0,
        vector_group=group,
        vk0_percent=abs(z0_percent),
        vkr0_percent=z0_percent.real,
        # The uk0 of a Yyn already holds the path through its core.
        mag0_percent=1 / _ENDLESS if group == "Yyn" else _ENDLESS,
        mag0_rx=0,
        si0_hv_partial=0.5,
        rn_ohm=earthing_ohm.real,
        xn_ohm=earthing_ohm.imag,
    )


def _add_line(net, buses, data, name):
    line = data["lines"][name]
    kv = data["buses"][line["from"]]["kv"]
    first, last = (
        pp.create_bus(net, kv) if (name, bus) in open_switches(data) else buses[bus]
        for bus in (line["from"], line["to"])
    )
    chain = [first, *(pp.create_bus(net, kv) for _ in line["sections"][1:]), last]
    for number, section in enumerate(line["sections"]):
        conductor = dict(data["conductors"][section["conductor"]])
        pp.create_line_from_parameters(
            net,
            chain[number],
            chain[number + 1],
            length_km=section["km"],
            max_i_ka=1,
            endtemp_degree=conductor.pop("end_temperature_c"),
            **conductor,
        )
