"""Small schemes in which a message races a timer, and their risks alone."""

from feedersim.loading.loader import load_link, load_scenario
from feedersim.simulation.case import case_of
from feedersim.simulation.simulator import Simulator
from feedersim.studies.latency.delay_budget import BaselineJob
from feedersim.studies.latency.exposure.harm import Harm
from feedersim.studies.latency.exposure.strata import strata_of
from feedersim.studies.latency.exposure.trials import Trials
from feedersim.studies.latency.rare.sampling import harms_on
from feedersim.studies.latency.rare.search import WeaknessSearch
from feedersim.studies.latency.risk import OneCase
from tests.builders import devices_above, fault, overcurrent, random_radial, relay, scheme


def race(wait_s, lower_s=0.5, dead_times_s=None, on="CD", net=None, **more):
    """R1 trips unless R2's start reaches it within the wait. It is one shot unless R2 recloses."""
    upper = overcurrent(1, accelerate={"when": "not R2.high.start", "delay_s": wait_s})
    reclose = {"reclose": {"dead_times_s": dead_times_s}} if dead_times_s else {}
    devices = {"R1": relay("AB", upper), "R2": relay("BC", overcurrent(lower_s), **reclose)}
    return {"format": 1, "scheme": scheme(devices, net, **more), "events": [fault(on)]}


def graded_at_random(random):
    """A radial scheme that is selective with no delay, in which each relay uses those below it."""
    net, parents, guarded = random_radial(random, random.randint(5, 8))
    guarded = sorted({*guarded, "n2"})
    devices = {}
    for bus in guarded:
        depth = len(devices_above(bus, parents, guarded))
        stage = overcurrent(1.4 - 0.2 * depth)
        if random.random() < 0.3:
            stage = overcurrent(curve="iec_si", tms=0.7 - 0.1 * depth)
        stages = {"low": stage}
        if below := [b for b in guarded if devices_above(b, parents, guarded)[1:2] == [bus]]:
            started = " or ".join(f"{other}.low.start" for other in below)
            wait_s = random.choice([0.04, 0.07, 0.12])
            if random.random() < 0.5:
                stage["accelerate"] = {"when": f"not ({started})", "delay_s": wait_s}
            else:
                block = {"when": started, "hold_s": random.choice([0, 0.05])}
                stages["fast"] = overcurrent(wait_s, block=block)
        reclose = {"dead_times_s": random.choice([[], [0.3], [0.3, 2]])}
        devices[bus] = relay(parents[bus] + bus, stages, at=parents[bus], reclose=reclose)
    return scheme(devices, net, goose={"max_ms": random.choice([200, 1000])})


def estimator(scenario, harm=Harm.WORSE, clearing_ms=None):
    """From a link and a seed to the chance of this harm, without the rest of the study."""
    loaded = load_scenario(scenario)
    population, simulator = OneCase(case_of(loaded)), Simulator(loaded.scheme)
    baseline = BaselineJob(loaded.scheme, population, 1, clearing_ms).prepare()(0)
    search = WeaknessSearch(Trials(simulator, clearing_ms), population, 1, [harm])
    strata = strata_of([baseline], population)

    def estimate(link=None, seed=1):
        routes = simulator.routes_over(link and load_link(link), with_past=True)
        return harms_on(search, strata, routes, seed, lambda *_: 0).per_fault[harm]

    return estimate
