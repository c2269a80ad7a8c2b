"""The workload in OpenDSS and in power-grid-model, each set up to be as fast as it can be."""

import numpy as np
import opendssdirect as dss
import power_grid_model as pgm
import workload


def opendss_sequences(buses):
    """A function that plays a fault at a line's far end, and names the recloser left open."""
    z1 = f"r1={workload.R_OHM_PER_KM} x1={workload.X_OHM_PER_KM}"
    z0 = f"r0={3 * workload.R_OHM_PER_KM} x0={3 * workload.X_OHM_PER_KM}"
    mva = workload.SOURCE_MVA / 1.1
    commands = ["clear", f"new circuit.feeder basekv=20 bus1=b0 mvasc3={mva} mvasc1={mva} x1r1=10"]
    for i, (a, b, km) in enumerate(workload.lines(buses)):
        commands.append(
            f"new line.l{i} bus1=b{a} bus2=b{b} {z1} {z0} c1=0 c0=0 length={km} units=km"
        )
    commands.append("new tcc_curve.flat npts=2 c_array=(1 1000) t_array=(1 1)")
    heads = workload.recloser_lines(buses)
    for line, delay_s in zip(heads, workload.DELAYS_S, strict=True):
        commands.append(
            f"new recloser.r{line} monitoredobj=line.l{line} monitoredterm=1 numfast=0 shots=3 "
            f"phasefast=flat phasedelayed=flat phasetrip={workload.PICKUP_A} tdphdelayed={delay_s} "
            f"recloseintervals=({' '.join(map(str, workload.DEAD_TIMES_S))})"
        )
    commands += [
        "new fault.f bus1=b1 phases=3 r=0.0001",
        "set controlmode=event loadmodel=admittance maxcontroliter=100",
    ]
    for command in commands:
        dss.Text.Command(command)

    def play(line, report=False):
        dss.Text.Command(f"fault.f.bus1=b{line + 1}")
        dss.CtrlQueue.ClearQueue()
        dss.Text.Command("reset controls")
        dss.Solution.Solve()
        if report:
            return tuple(f"r{head}" for head in heads if _is_open(head))
        return None

    return play


def _is_open(line):
    dss.Circuit.SetActiveElement(f"line.l{line}")
    return dss.CktElement.IsOpen(1, 0)


def pgm_fault_table(buses):
    """Returns a function that gives Ik3, Ik2 and Ik1 in kA at every bus, as three batches."""
    lines = np.array(workload.lines(buses))
    km = lines[:, 2]

    def table(kind, size, first_id, **columns):
        array = pgm.initialize_array("input", kind, size)
        array["id"] = first_id + np.arange(size)
        for name, value in columns.items():
            array[name] = value
        return array

    r, x = workload.R_OHM_PER_KM * km, workload.X_OHM_PER_KM * km
    ends = {"from_node": lines[:, 0], "to_node": lines[:, 1], "from_status": 1, "to_status": 1}
    impedances = {
        "r1": r,
        "x1": x,
        "r0": 3 * r,
        "x0": 3 * x,
        "c1": 0,
        "c0": 0,
        "tan1": 0,
        "tan0": 0,
    }
    strength = {"sk": workload.SOURCE_MVA * 1e6 / 1.1, "rx_ratio": 0.1, "z01_ratio": 1}
    network = {
        "node": table("node", buses, 0, u_rated=20e3),
        "line": table("line", buses - 1, buses, **ends, **impedances),
        "source": table("source", 1, 2 * buses, node=0, status=1, u_ref=1, **strength),
        "fault": table("fault", 1, 2 * buses + 1, status=1, fault_type=0, fault_object=0),
    }
    kinds = pgm.FaultType

    def calculate():
        model, currents_ka = pgm.PowerGridModel(network), []
        for kind in (kinds.three_phase, kinds.two_phase, kinds.single_phase_to_ground):
            update = pgm.initialize_array("update", "fault", (buses, 1))
            update["id"], update["fault_type"] = 2 * buses + 1, kind
            update["fault_object"] = np.arange(buses)[:, None]
            result = model.calculate_short_circuit(
                update_data={"fault": update}, output_component_types=["fault"], threading=-1
            )
            currents_ka.append(result["fault"]["i_f"].max(axis=(1, 2)) / 1000)
        return np.array(currents_ka).T

    return calculate
