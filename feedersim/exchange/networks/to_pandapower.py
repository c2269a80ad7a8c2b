"""A network as a pandapower net. What would give other currents there is refused or warned of."""

import math
from collections.abc import Iterable
from typing import Any

from feedersim.exchange.networks.to_pandapower_transformers import (
    three_winding_columns,
    two_winding_columns,
)
from feedersim.files.errors import input_error, warn
from feedersim.grid.elements import ImpedanceAssumptions
from feedersim.loading.loader import Input, load_network
from feedersim.model.network import Network, Source
from feedersim.model.network.connectivity import bus_clock_numbers
from feedersim.model.network.lines import TOTALS, Line
from feedersim.model.network.phasing import ALL_POLES, Phasing
from feedersim.model.network.series_elements import SeriesElement
from feedersim.model.network.shunts import Generator
from feedersim.wording import listed_briefly

_OPEN_CIRCUIT = 1e10
_MAX_NAMES = 4


def to_pandapower(network: Input | Network) -> Any:
    """Convert a network to a pandapower net, for load flow and short-circuit calculations.

    An `InputWarning` names each element that pandapower lacks or models in another way: earthing
    transformers, couplings, regulators' taps, conductors with matrices, loads on some phases only,
    induction generators, and the zero sequence of some transformers.

    Args:
        network: The path of a network file, a mapping with the keys of such a file, or a `Network`.

    Returns:
        A `pandapowerNet`, in which each section of a line is a line of its own.

    Raises:
        InputError: pandapower is not installed, the network is not valid, or it has lines or
            transformers of fewer than three phases.
    """
    try:
        import pandapower as pp
    except ImportError:
        raise input_error(
            "", "this needs pandapower: pip install 'feedersim[pandapower]'"
        ) from None
    network = load_network(network)
    phasing = Phasing(network)
    if not phasing.is_three_phase:
        names = [name for name, unit in network.transformers.items() if unit.is_single_phase]
        names += [name for name, poles in phasing.of_line.items() if poles != ALL_POLES]
        message = f"pandapower holds only three-phase branches, which rules out {_some(names)}"
        raise input_error(network.title, message)
    net = _NetWriter(pp, network).write()
    _warn_of_differences(network, phasing)
    return net


def _some(names: Iterable[str]) -> str:
    return listed_briefly(list(dict.fromkeys(names)), _MAX_NAMES)


def _warn_of_differences(network: Network, phasing: Phasing) -> None:
    used = {part.conductor for line in network.lines.values() for part in line.sections}
    shunts = (*network.loads.items(), *network.capacitors.items())
    induction = {k: unit.bus for k, unit in network.generators.items() if unit.kind == "induction"}
    machines = [unit for unit in network.generators.values() if unit.kind == "synchronous"]
    feeding = {unit.bus for unit in machines} | {x.bus for x in network.sources.values()}
    feeding |= {motor.bus for motor in network.motors.values()}
    no_earth = "so its earth-fault currents will differ"
    differences = {
        f"has no earthing_transformers, {no_earth}": [*network.earthing_transformers],
        f"has no couplings, {no_earth}": [x for each in network.couplings for x in each.between],
        "has no regulators, so their taps are lost": [
            name for name, each in network.regulators.items() if {*each.taps_pu} != {1}
        ],
        "has no matrices, so these conductors are taken as transposed": [
            name for name, each in network.conductors.items() if each.wire_count and name in used
        ],
        "gets these spread over all three phases": [
            name for name, each in shunts if phasing.of_shunt(each) != ALL_POLES
        ],
        "counts induction generators in the minimum currents too": [*induction],
        "lets an induction generator displace the other infeeds of its bus": [
            name for name, bus in induction.items() if bus in feeding
        ],
        "gives all synchronous generators of a bus the correction of one": [
            name
            for name, unit in network.generators.items()
            if unit.kind == "synchronous"
            and any(x.bus == unit.bus and _plate(x) != _plate(unit) for x in machines)
        ],
    }
    for text, names in differences.items():
        if names:
            warn(f"pandapower {text}: {_some(names)}")


def _plate(unit: Generator) -> tuple[float | None, ...]:
    return unit.kv, unit.xd_percent, unit.power_factor


class _NetWriter:
    def __init__(self, pp: Any, network: Network) -> None:
        self._pp, self._network = pp, network
        self._net = pp.create_empty_network(name=network.name, f_hz=network.frequency_hz)
        self._buses = {
            name: pp.create_bus(
                self._net,
                bus.kv,
                name=name,
                geodata=None if bus.x is None or bus.y is None else (bus.x, bus.y),
            )
            for name, bus in network.buses.items()
        }

    def write(self) -> Any:
        self._add_sources()
        self._add_transformers()
        self._add_branches()
        self._add_shunts()
        for name, unit in self._network.generators.items():
            self._add_generator(name, unit)
        return self._net

    def _kv(self, bus: str) -> float:
        return self._network.buses[bus].kv

    def _add_sources(self) -> None:
        lags = bus_clock_numbers(self._network)
        for name, source in self._network.sources.items():
            index = self._pp.create_ext_grid(
                self._net,
                self._buses[source.bus],
                name=name,
                vm_pu=source.voltage_pu,
                va_degree=source.angle_deg - 30 * lags[source.bus],
            )
            for case, figures in (("max", source), ("min", source.at_minimum)):
                for key, value in _grid_columns(figures, self._kv(source.bus), case).items():
                    self._net.ext_grid.loc[index, key] = value

    def _add_transformers(self) -> None:
        for name, unit in self._network.transformers.items():
            if unit.tertiary and unit.tertiary.bus:
                create = self._pp.create_transformer3w_from_parameters
                columns = three_winding_columns(name, unit, unit.tertiary)
            else:
                create = self._pp.create_transformer_from_parameters
                columns = two_winding_columns(name, unit)
            buses = [self._buses[bus] for bus in unit.buses]
            create(self._net, *buses, name=name, pfe_kw=0, i0_percent=0, **columns)

    def _add_branches(self) -> None:
        network = self._network
        ends = {k: self._add_line(k, line) for k, line in network.lines.items() if line.has_length}
        for name, switch in network.switches.items():
            if switch.line in ends:
                line = ends[switch.line][switch.at]
                self._add_switch(name, switch.at, line, "l", not switch.normally_open)
        opened = {switch.line for switch in network.switches.values() if switch.normally_open}
        elements: dict[str, SeriesElement] = {k: x for k, x in network.switches.items() if x.to_bus}
        for name, element in {
            **elements,
            **network.regulators,
            **network.series_impedances,
        }.items():
            self._add_series_element(name, element, name not in opened)

    def _add_switch(self, name: str, bus: str, element: int, kind: str, closed: bool) -> None:
        self._pp.create_switch(self._net, self._buses[bus], element, kind, closed=closed, name=name)

    def _add_series_element(self, name: str, element: SeriesElement, closed: bool) -> None:
        line = self._network.lines[name]
        if not any(getattr(element, key, 0) for key in TOTALS):
            self._add_switch(name, line.from_bus, self._buses[line.to_bus], "b", closed)
            return
        # A switch's z_ohm would not do, as pandapower fixes its R/X.
        z1_pu, z0_pu = (
            z / self._kv(line.from_bus) ** 2 for z in self._network.impedances_ohm(name)
        )
        self._pp.create_impedance(
            self._net,
            self._buses[line.from_bus],
            self._buses[line.to_bus],
            name=name,
            sn_mva=1,
            rft_pu=z1_pu.real,
            xft_pu=z1_pu.imag,
            rft0_pu=z0_pu.real,
            xft0_pu=z0_pu.imag,
            gf0_pu=0,
            bf0_pu=0,
            in_service=closed,
        )

    def _add_line(self, name: str, line: Line) -> dict[str, int]:
        """Each section is a line of its own. Gives the one at each end."""
        pp, net, kv, count = self._pp, self._net, self._kv(line.from_bus), len(line.sections)
        joints = [pp.create_bus(net, kv, name=f"{name} joint {n}") for n in range(1, count)]
        chain = [self._buses[line.from_bus], *joints, self._buses[line.to_bus]]
        made = []
        for n, section in enumerate(line.sections):
            conductor = self._network.conductors[section.conductor]
            figures = {f"{key}_per_km": getattr(conductor, f"{key}_per_km") for key in TOTALS}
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

    def _add_shunts(self) -> None:
        pp, net, network = self._pp, self._net, self._network
        for name, load in network.loads.items():
            pp.create_load(net, self._buses[load.bus], load.kw / 1000, load.kvar / 1000, name=name)
        for name, bank in network.capacitors.items():
            pp.create_shunt(net, self._buses[bank.bus], q_mvar=-bank.kvar / 1000, name=name)
        for name, motor in network.motors.items():
            pp.create_motor(
                net,
                self._buses[motor.bus],
                name=name,
                pn_mech_mw=motor.mva,
                cos_phi=1,
                cos_phi_n=1,
                efficiency_n_percent=100,
                loading_percent=0,  # what it draws is in the loads
                vn_kv=motor.kv or self._kv(motor.bus),
                lrc_pu=motor.locked_rotor_pu,
                rx=motor.r_to_x,
            )

    def _add_generator(self, name: str, unit: Generator) -> None:
        pp, net, kv = self._pp, self._net, unit.kv or self._kv(unit.bus)
        shared = {"bus": self._buses[unit.bus], "p_mw": unit.output_kw / 1000, "name": name}
        if unit.kind == "inverter":
            pp.create_sgen(net, sn_mva=unit.mva, k=unit.current_limit_pu, **shared)
        elif unit.kind == "induction":
            pp.create_sgen(
                net,
                sn_mva=unit.mva,
                generator_type="async",
                current_source=False,
                lrc_pu=unit.locked_rotor_pu * (self._kv(unit.bus) / kv) ** 2,  # it has no vn_kv
                rx=unit.r_to_x,
                **shared,
            )
        else:
            x_pu = unit.xd_percent / 100
            pp.create_gen(
                net,
                sn_mva=unit.mva,
                vn_kv=kv,
                xdss_pu=x_pu,
                rdss_ohm=unit.r_to_x * x_pu * kv**2 / unit.mva,
                cos_phi=unit.power_factor,
                **shared,
            )


def _grid_columns(source: Source, kv: float, case: str) -> dict[str, float]:
    """Its neutral's impedance goes into its zero sequence."""
    r0_to_x0 = source.r_to_x if source.r0_to_x0 is None else source.r0_to_x0
    z1_ohm = ImpedanceAssumptions(minimum=case == "min").c_at(kv) * kv**2 / source.sk_mva
    z0_ohm = source.z0_to_z1 * z1_ohm * complex(r0_to_x0, 1) / math.hypot(r0_to_x0, 1)
    z0_ohm += 1j * _OPEN_CIRCUIT if source.neutral.isolated else 3 * source.neutral.impedance_ohm
    return {
        f"s_sc_{case}_mva": source.sk_mva,
        f"rx_{case}": source.r_to_x,
        f"x0x_{case}": z0_ohm.imag * math.hypot(source.r_to_x, 1) / z1_ohm,
        f"r0x0_{case}": z0_ohm.real / z0_ohm.imag,
    }
