"""The workload in OpenDSS and in power-grid-model, each set up to be as fast as it can be."""

import re
import time

import numpy as np
import opendssdirect as dss
import power_grid_model as pgm
import workload

_SETTINGS = "set controlmode=event loadmodel=admittance maxcontroliter=100"
_SOLID_OHM, _ABSENT_OHM = 1e-6, 1e12
_REUSE_SYMBOLIC_FACTORS = 2
_T_LINKS_A = (10, 15, 25, 40, 65, 100, 140, 200)
_OPENING = re.compile(r"Hour=(?P<hour>\d+), Sec=(?P<second>[^,]+),.*Action=(OPENED|PHASE . BLOWN)")


def _feeder(spans):
    z1 = f"r1={workload.R_OHM_PER_KM} x1={workload.X_OHM_PER_KM}"
    z0 = f"r0={3 * workload.R_OHM_PER_KM} x0={3 * workload.X_OHM_PER_KM}"
    mva = workload.SOURCE_MVA / 1.1
    source = f"basekv=20 bus1=b0 mvasc3={mva} mvasc1={mva} x1r1=10 x0r0=10"
    return [
        "clear",
        f"new circuit.feeder {source}",
        *(
            f"new line.l{i} bus1=b{a} bus2=b{b} {z1} {z0} c1=0 c0=0 length={km} units=km"
            for i, (a, b, km) in enumerate(spans)
        ),
        "new tcc_curve.flat npts=2 c_array=(1 1000) t_array=(1 1)",
    ]


def _recloser(line, pickup_a, delay_s, dead_times_s):
    return (
        f"new recloser.r{line} monitoredobj=line.l{line} monitoredterm=1 numfast=0 shots=3 "
        f"phasefast=flat phasedelayed=flat phasetrip={pickup_a} tdphdelayed={delay_s} "
        f"recloseintervals={_array(dead_times_s)}"
    )


def _array(values):
    return f"({' '.join(map(str, values))})"


def opendss_sequences(buses):
    """A function that plays a fault at a line's far end, and names the recloser left open."""
    commands = _feeder(workload.lines(buses))
    heads = workload.recloser_lines(buses)
    for line, delay_s in zip(heads, workload.DELAYS_S, strict=True):
        commands.append(_recloser(line, workload.PICKUP_A, delay_s, workload.DEAD_TIMES_S))
    commands += ["new fault.f bus1=b1 phases=3 r=0.0001", _SETTINGS]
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


def opendss_fused(buses):
    """The commands that build the fused workload."""
    commands = _feeder(workload.fused_lines(buses))
    load = f"kv=20 kw={workload.LOAD_KW / (buses - 1)} kvar=0 conn=delta model=2"
    commands += [f"new load.p{bus} bus1=b{bus} {load}" for bus in range(1, buses)]
    # OpenDSS never cancels a recloser's timer. Unless those above run out during the dead time,
    # they trip after the reclosure and the wrong recloser locks out. Waiting costs no CPU time.
    dead_times_s = [max(s, 2 * max(workload.FUSED_DELAYS_S)) for s in workload.DEAD_TIMES_S]
    heads = workload.fused_recloser_lines(buses)
    for settings in zip(heads, workload.FUSED_PICKUPS_A, workload.FUSED_DELAYS_S, strict=True):
        # The delay is feedersim's default pickup time and opening time.
        commands.append(f"{_recloser(*settings, dead_times_s)} delay=0.07")
    # OpenDSS's curve is flat after its last point, where feedersim's goes on along its last piece.
    (a0, s0), (a1, s1) = workload.CLEARING[-2:]
    amperes, seconds = zip(*workload.CLEARING, (a1 * a1 / a0, s1 * s1 / s0), strict=True)
    commands.append(
        f"new tcc_curve.clearing npts={len(amperes)} "
        f"c_array={_array(amperes)} t_array={_array(seconds)}"
    )
    commands += [
        f"new fuse.f{line} monitoredobj=line.l{line} fusecurve=clearing ratedcurrent=1"
        for line in workload.fuse_lines(buses)
    ]
    return commands


def opendss_8500(master):
    """The commands that solve the IEEE 8500-node feeder, and give it a relay and fuses.

    The relay is that of its Run_RecloserSiting.DSS. Its Fuses.DSS is of no use for faults: all are
    of 10 A, and 14 of the 30 blow on load alone. So each lateral gets a T link for its load.
    """
    commands = [f'redirect "{master}"', "set maxiterations=20", "solve"]
    dss.Basic.AllowChangeDir(False)
    for command in commands:
        dss.Text.Command(command)
    commands.append(
        "new relay.subbreaker line.ln5815900-1 1 phasecurve=d groundcurve=a "
        "phasetrip=600 groundtrip=600 eventlog=yes"
    )
    for line in dss.Lines:
        if _phases_at(line.Bus1()) == 3 > _phases_at(line.Bus2()):
            load_a = max(dss.CktElement.CurrentsMagAng()[::2])
            rating_a = next(rating_a for rating_a in _T_LINKS_A if rating_a >= load_a)
            name = line.Name()
            commands.append(
                f"new fuse.{name} line.{name} 1 fusecurve=tlink ratedcurrent={rating_a}"
            )
    return commands


def _phases_at(bus):
    dss.Circuit.SetActiveBus(bus.partition(".")[0])
    return dss.Bus.NumNodes()


# What the import does: taps and capacitors stay as they are, and transformers have no core.
AS_IMPORTED = (
    "batchedit regcontrol..* enabled=no",
    "batchedit capcontrol..* enabled=no",
    "batchedit transformer..* %imag=0 %noloadloss=0",
)


class OpenDssFaults:
    """A circuit that is ready to play a few permanent faults, each in the middle of its line.

    All faults are connected beforehand, and one is applied by lowering its resistance. That is
    faster than moving one fault, after which OpenDSS numbers all its nodes again.
    """

    def __init__(self, commands, faults):
        dss.Basic.AllowChangeDir(False)
        for command in (*commands, _SETTINGS):
            dss.Text.Command(command)
        dss.Solution.SolveNoControl()  # a line has its matrices only after a solution
        middles = {line: _split(line) for line in dict.fromkeys(line for line, _ in faults)}
        for number, (line, phases) in enumerate(faults):
            ends = _fault_ends(middles[line], phases)
            dss.Text.Command(f"new fault.f{number} {ends} r={_ABSENT_OHM}")
        self._count, self._applied = len(faults), 0
        self._switched = {
            kind.Name(): (kind.SwitchedObj(), kind.SwitchedTerm())
            for kind in (dss.Reclosers, dss.Relays, dss.Fuses)
            for _ in kind
        }
        dss.YMatrix.SolverOptions(_REUSE_SYMBOLIC_FACTORS)

    def _apply(self, number):
        dss.Text.Command(f"fault.f{self._applied}.r={_ABSENT_OHM}")
        dss.Text.Command(f"fault.f{number}.r={_SOLID_OHM}")
        self._applied = number
        dss.CtrlQueue.ClearQueue()
        dss.Text.Command("reset controls")

    def cpu_s(self):
        """Of playing each fault to its end, without reading any result."""
        dss.Text.Command("reset eventlog")
        began_s = time.process_time()
        for number in range(self._count):
            self._apply(number)
            dss.Solution.Solve()
        return time.process_time() - began_s

    def answer(self, number):
        """The fault's first current, the time of the first opening, and what is left open."""
        self._apply(number)
        dss.Text.Command("reset eventlog")
        dss.Text.Command("set hour=0 sec=0")
        dss.Solution.SolveNoControl()
        dss.Circuit.SetActiveElement(f"fault.f{number}")
        current_a = _largest_current_a()
        dss.Solution.Solve()
        opening = _OPENING.search("\n".join(dss.Solution.EventLog()))
        opened_s = opening and 3600 * int(opening["hour"]) + float(opening["second"])
        return current_a, opened_s, frozenset(self._open_poles())

    def _open_poles(self):
        for name, (element, terminal) in self._switched.items():
            dss.Circuit.SetActiveElement(element)
            for conductor, node in enumerate(_nodes(), start=1):
                if dss.CktElement.IsOpen(terminal, conductor):
                    yield name, f"L{node}"


def _largest_current_a():
    """Of the active fault. Its conductors may share a node, so they are summed for each phase."""
    currents_a = np.array(dss.CktElement.Currents()).view(complex)
    nodes = np.array(dss.CktElement.NodeOrder())
    return max(abs(currents_a[nodes == node].sum()) for node in (1, 2, 3))


def _nodes():
    return dss.CktElement.NodeOrder()[: dss.CktElement.NumPhases()]


def _split(line):
    """Puts a bus in the middle. The first half keeps the name, and so the device at its start."""
    dss.Lines.Name(line)
    start, end, half = dss.Lines.Bus1(), dss.Lines.Bus2(), dss.Lines.Length() / 2
    middle = f"{line}_middle"
    _, dot, nodes = start.partition(".")
    wired = middle + dot + nodes
    # `like` would lose the unit of length.
    matrices = {"r": dss.Lines.RMatrix(), "x": dss.Lines.XMatrix(), "c": dss.Lines.CMatrix()}
    size = dss.Lines.Phases()
    wire = " ".join(f"{key}matrix={_triangle(values, size)}" for key, values in matrices.items())
    dss.Text.Command(f"edit line.{line} bus2={wired} length={half}")
    dss.Text.Command(
        f"new line.{line}_rest phases={size} bus1={wired} bus2={end} {wire} length={half}"
    )
    return middle


def _triangle(values, size):
    rows = (values[row * size : row * size + row + 1] for row in range(size))
    return f"({' | '.join(' '.join(map(str, row)) for row in rows)})"


def _fault_ends(bus, phases):
    nodes = re.findall(r"L(\d)", phases)
    if phases.endswith("E"):
        return f"phases={len(nodes)} bus1={bus}.{'.'.join(nodes)} bus2={bus}{'.0' * len(nodes)}"
    # The others meet at the last phase, clear of the earth.
    *others, last = nodes
    return (
        f"phases={len(others)} bus1={bus}.{'.'.join(others)} bus2={bus}{f'.{last}' * len(others)}"
    )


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
