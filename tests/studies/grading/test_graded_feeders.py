"""Whatever `grade` passes holds in the event engine, on random feeders and in every case."""

import json
import os
import time

import pytest

import feedersim
from tests.studies.grading.event_oracle import CHECKS, breaches
from tests.studies.grading.random_feeders import NEUTRALS, random_feeder

SEEDS = range(46, 60)
FAULTS_PER_FEEDER = 60
FEATURES = {
    *NEUTRALS,
    *("by hand", "first scheme", "link", "least_delay_s", "scatter", "weak source", "tie"),
    *("inverter", "synchronous", "fuse", "sectionalizer", "distribution transformer"),
    *("reclosers in series", "sequence coordination", "fast shot", "inverse curve"),
    "high-set stage",
}


def is_warned_of(breach, result):
    """The one stated limit: an unbalanced fault on the low-voltage side gets only a warning."""
    fault = breach.scenario["events"][-1].get("fault", {}) if breach.scenario["events"] else {}
    warnings = [x for x in result.check.findings if x.severity == "warning" and "FD1" in x.devices]
    is_warned = any("bus LV" in x.message or "low-voltage" in x.message for x in warnings)
    return fault.get("bus") == "LV" and fault["phases"] != "L1-L2-L3" and is_warned


def grade_and_play(seed):
    feeder = random_feeder(seed)
    outcome = {"seed": seed, "features": sorted(feeder.features), "passed": False, "breaches": []}
    try:
        result = feedersim.grade(feeder.scheme, **feeder.options)
    except Exception as error:  # it fails its own test, and the other feeders are still judged
        return outcome | {"error": repr(error)}
    outcome["agrees"] = feedersim.check(result.scheme).findings == result.check.findings
    if not result.passed:
        return outcome
    found = breaches(result.scheme.as_data(), seed, FAULTS_PER_FEEDER)
    found = [each for each in found if not is_warned_of(each, result)]
    return outcome | {"passed": True, "breaches": [(x.check, f"{x.case}: {x.what}") for x in found]}


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    """Each pytest-xdist worker that asks grades the feeders that no other has taken yet."""
    if "PYTEST_XDIST_WORKER" not in os.environ:
        return [grade_and_play(seed) for seed in SEEDS]
    folder = tmp_path_factory.getbasetemp().parent / "graded-feeders"
    for seed in SEEDS:
        try:
            (own := folder / str(seed)).mkdir(parents=True)
        except FileExistsError:
            continue
        try:
            (own / "outcome.json").write_text(json.dumps(grade_and_play(seed)))
        finally:
            (own / "done").touch()
    deadline = time.monotonic() + 900
    while len([*folder.glob("*/done")]) < len(SEEDS) and time.monotonic() < deadline:
        time.sleep(0.2)
    return [json.loads((folder / str(seed) / "outcome.json").read_text()) for seed in SEEDS]


def test_every_realistic_feeder_gets_settings_or_a_refusal(outcomes):
    assert not {each["seed"]: each["error"] for each in outcomes if "error" in each}


def test_a_check_of_the_graded_scheme_finds_what_grade_said(outcomes):
    assert [each["seed"] for each in outcomes if not each.get("agrees")] == []


@pytest.mark.parametrize("check", CHECKS)
def test_settings_that_pass_hold_in_every_operating_case(outcomes, check):
    found = {x["seed"]: what for x in outcomes for kind, what in x["breaches"] if kind == check}
    assert not found, "\n".join(f"seed {seed}, {what}" for seed, what in found.items())


def test_most_feeders_can_be_graded_with_every_kind_of_plant_and_neutral(outcomes):
    graded = [each for each in outcomes if each["passed"]]
    assert len(graded) > len(outcomes) / 2
    assert not FEATURES - {x for each in graded for x in each["features"]}


def spoiled(phase=None, head=None, sectionalizer=None, dead_times_s=None):
    """Reclosers in series, a sectionalizer, a machine and a tie, with these settings."""
    scheme = random_feeder(35).scheme
    for name, device in scheme["devices"].items():
        if device["kind"] == "sectionalizer":
            device |= sectionalizer or {}
            continue
        stage = {"function": "overcurrent", "pickup_a": 400, "delay_s": 0.1} | (phase or {})
        device["stages"] = {"phase": stage | (head or {}) if name == "RA1" else stage}
        if "reclose" in device:
            device["reclose"] = {"dead_times_s": dead_times_s or [3, 15]}
    return scheme


@pytest.mark.parametrize(
    ("check", "words", "settings"),
    [
        pytest.param("no fault", "", {"phase": {"pickup_a": 10}}, id="a pickup below the load"),
        pytest.param("cold load", "RA1", {"head": {"pickup_a": 70}}, id="one below the cold load"),
        pytest.param("back-feed", "RA1", {"head": {"pickup_a": 70}}, id="one below a back-feed"),
        pytest.param("unselective", "RA1", {"head": {"delay_s": 0}}, id="the head is the fastest"),
        pytest.param(
            "sectionalizer",
            "opened, not",
            {"sectionalizer": {"counts": 1, "pickup_a": 1}},
            id="a sectionalizer counts load",
        ),
        pytest.param("island", "onto", {"dead_times_s": [0.01]}, id="too short a dead time"),
        pytest.param("damage", "limit, for", {"phase": {"delay_s": 20}}, id="slow protection"),
        pytest.param("damage", "stuck", {"head": {"delay_s": 60}}, id="a slow backup"),
    ],
)
def test_spoiled_settings_are_caught(check, words, settings):
    found = breaches(spoiled(**settings), seed=1, faults=200)
    assert any(each.check == check and words in each.what for each in found)
