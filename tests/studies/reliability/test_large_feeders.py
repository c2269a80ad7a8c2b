"""What makes the study of a large feeder fast changes no result, and a long study can resume."""

import math
from random import Random

import pytest

import feedersim
from feedersim.simulation.measuring import instruments
from feedersim.simulation.simulator import Simulator
from feedersim.studies.execution import workers
from feedersim.studies.reliability import jobs, restoration
from tests.builders import ROOT, kozarje, overcurrent, relay
from tests.simulation.random_schemes import SHAPES, random_scenario

pytestmark = pytest.mark.filterwarnings("ignore::feedersim.InputWarning")


def switched_scheme(shape, seed):
    """It has a switch on every line, and a tie whose rating or pickup may be too low."""
    scheme, random = random_scenario(shape, seed)["scheme"], Random(seed)
    net = scheme["network"]
    rates = {"faults_per_km_year": 0.1, "repair_h": 3, "rating_a": random.uniform(10, 60)}
    net["conductors"] = {name: each | rates for name, each in net["conductors"].items()}
    taken = {each["line"] for each in (*scheme["devices"].values(), *net["switches"].values())}
    net["switches"] |= {f"s{x}": {"line": x, "at": x[0]} for x in net["lines"] if x not in taken}
    whole = [k[1] for k, line in net["lines"].items() if len(line.get("phases", "L1-L2-L3")) > 5]
    far = max(whole, default="A")
    net["buses"]["Z"] = net["buses"]["A"]
    net["sources"]["other"] = next(iter(net["sources"].values())) | {"bus": "Z"}
    net["lines"]["tie"] = {"from": "Z", "to": far, "sections": [{"conductor": "wire", "km": 1}]}
    net["switches"]["spare"] = {"line": "tie", "at": far, "normally_open": True}
    stages = {"phase": overcurrent(0.5, random.uniform(10, 50))}
    scheme["devices"]["other"] = relay("tie", stages, "Z")
    net["reliability"] = {"remote_switching_min": 2}
    if seed % 4:
        net["generators"] = {}
    return feedersim.load_scheme(scheme)


def back_feeds(scheme):
    simulator = Simulator(scheme)
    crew, normal = restoration.Restoration(simulator), simulator.topology.normally_open
    return [
        (step.open_ends, [(x.end, x.limit[:2]) for x in step.refusals])
        for zone in sorted({*crew.first_of_zone})[:6]
        for step in crew.steps(normal, zone)
    ]


@pytest.mark.parametrize(  # seeds with which a tie cannot carry all that is behind it
    ("shape", "seeds"),
    [("radial", range(6)), ("meshed", (14, 18, 25, 26)), ("unbalanced", (3, 6, 14, 25))],
)
def test_a_back_feed_needs_no_solve_at_each_step(shape, seeds, monkeypatch):
    head_start, skipped = restoration.Restoration._head_start, []

    def counted(self, state, closable):
        found = head_start(self, state, closable)
        skipped.append(len(state - found))
        return found

    monkeypatch.setattr(restoration.Restoration, "_head_start", counted)
    for seed in seeds:
        scheme, found = switched_scheme(shape, seed), []
        for many in (math.inf, 0):
            monkeypatch.setattr(restoration, "MANY_STEPS", many)
            monkeypatch.setattr(instruments, "MANY_DEVICES", many)
            found.append(back_feeds(scheme))
        assert found[0] == found[1], seed
    assert sum(skipped) >= 5


@pytest.mark.parametrize("shape", SHAPES)
def test_the_order_of_the_sites_changes_nothing(shape, monkeypatch):
    scheme = switched_scheme(shape, 2)
    plain = feedersim.reliability(scheme, positions=2, runs=1).to_json()
    monkeypatch.setattr(jobs, "MANY_SITES", 0)
    monkeypatch.delattr(workers._current, "payload")  # or the job is not prepared again
    ordered = feedersim.reliability(scheme, positions=2, runs=1).to_json()
    assert ordered["expected"] == pytest.approx(plain["expected"], rel=1e-12)
    assert ordered["lines"] == plain["lines"]


@pytest.mark.parametrize(
    ("study", "options", "last_label"),
    [
        (feedersim.reliability, {"positions": 1, "years": 60}, "Years"),
        (feedersim.place, {"kinds": ["recloser"]}, "Device 1"),
    ],
)
def test_a_study_that_is_stopped_resumes_on_other_workers(
    study, options, last_label, tmp_path, monkeypatch
):
    scheme, journal, shown = ROOT / "configs" / "two-feeders.yaml", tmp_path / "journal", []
    wanted = study(scheme, **options).to_json()

    def interrupt(label, done, total):
        shown.append((label, done, total))
        if label == last_label:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        study(scheme, workers=feedersim.Workers(1, None, journal, interrupt), **options)
    _, done, total = shown[-1]
    assert shown[0][0] == "Expected year" and 0 < done < total

    submitted, submit = [], workers.Runner._submit

    def counting(self, payload, cases, total):
        submitted.extend(cases)
        return submit(self, payload, cases, total)

    monkeypatch.setattr(workers.Runner, "_submit", counting)
    assert study(scheme, workers=feedersim.Workers(2, None, journal), **options).to_json() == wanted
    assert submitted == list(range(done, total))


def test_a_study_of_too_many_cases_is_refused_before_it_begins():
    with pytest.raises(feedersim.InputError, match=r"cases: .* is out of range"):
        feedersim.reliability(kozarje("proposed"), positions=90_000_000)
