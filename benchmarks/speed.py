"""feedersim beside OpenDSS and power-grid-model, in one run on one core.

Each pair is first shown to give the same answers. A rate is the best of several alternating rounds.
"""

import time
from functools import partial

import numpy as np
import peers
import workload
from measuring import use_one_core
from threadpoolctl import threadpool_limits

import feedersim
from feedersim.grid.fault import Fault
from feedersim.simulation.case import ApplyFault, Case
from feedersim.simulation.simulator import Simulator
from feedersim.studies.execution.cached_runner import CachedRunner

ROUNDS = 3


def best_seconds(*tasks):
    def timed(task):
        began = time.perf_counter()
        task()
        return time.perf_counter() - began

    return np.min([[timed(task) for task in tasks] for _ in range(ROUNDS)], axis=0)


def cases_on(lines):
    """No two faults are on quite the same spot, so no solution is ever reused."""
    faults = [Fault(f"l{line}", 1 - 1e-9 * run, "L1-L2-L3") for run, line in enumerate(lines)]
    return [Case((ApplyFault(0, fault),)) for fault in faults]


def play_all(scheme, cases, shortcut):
    """From the loaded scheme: the time includes building and factoring the matrices."""
    cached = CachedRunner(Simulator(scheme), shortcut=shortcut)
    return [cached.summary(case) for case in cases]


def sequences(buses, runs, peer_runs):
    scheme = feedersim.load_scheme(workload.scheme(buses))
    lines = workload.faulted_lines(buses, runs)
    cases, opendss = cases_on(lines), peers.opendss_sequences(buses)
    ours = [record.tripped for record in play_all(scheme, cases[:19], shortcut=False)]
    assert ours == [opendss(line, report=True) for line in lines[:19]], "another recloser opened"
    seconds = best_seconds(
        partial(play_all, scheme, cases, shortcut=False),
        partial(play_all, scheme, cases, shortcut=True),
        lambda: [opendss(line) for line in lines[:peer_runs]],
    )
    plain, short, peer = np.array([runs, runs, peer_runs]) / seconds
    print(
        f"Sequences a second, {buses} buses: OpenDSS {peer:,.0f}; feedersim {plain:,.0f} "
        f"({plain / peer:.1f}×), with the shortcut {short:,.0f} ({short / peer:.1f}×)"
    )


def fault_table(buses):
    network = feedersim.load_scheme(workload.scheme(buses)).network
    pgm = peers.pgm_fault_table(buses)
    ours = [(b.ik3_ka, b.ik2_ka, b.ik1_ka) for b in feedersim.faults(network).buses.values()]
    np.testing.assert_allclose(ours, pgm(), rtol=1e-3)
    own, peer = best_seconds(partial(feedersim.faults, network), pgm)
    print(
        f"Fault table, {buses} buses: power-grid-model {peer:.2f} s; "
        f"feedersim {own:.2f} s ({peer / own:.1f}×)"
    )


if __name__ == "__main__":
    use_one_core()
    with threadpool_limits(1):
        sequences(20, runs=5000, peer_runs=5000)
        sequences(2000, runs=1000, peer_runs=100)
        fault_table(2000)
