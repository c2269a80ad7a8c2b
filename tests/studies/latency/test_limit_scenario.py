import feedersim
from feedersim.grid.fault import fault_text
from feedersim.simulation.case import case_of
from tests.builders import network, overcurrent, relay, scheme
from tests.studies.latency.races import race

FEW = {"links": [], "runs": 1, "positions": 2, "phases": ["L2-L3"]}


def assert_shows_the_limit(result, written):
    scenario = result.limit_scenario()
    again = feedersim.load_scenario(scenario.as_data() | {"scheme": written})
    for each in (scenario, again):
        run = feedersim.run(each)
        assert (run.verdict, run.reason) == ("unselective", result.limit.reason)
        assert feedersim.run(each, link=f"{result.budget_ms}ms").verdict == "selective"
    assert fault_text(case_of(scenario).applied_faults[0].fault) == result.limit.fault
    assert (scenario.name, scenario.expect) == (result.limit.fault, None)


def test_the_limit_is_played_in_the_operating_case_that_sets_it():
    """Only the higher voltage lets R1 see a fault behind R2."""
    stages = {"slow": overcurrent(1)} | race(0.05)["scheme"]["devices"]["R1"]["stages"]
    stages["high"]["pickup_a"] = 3600
    devices = {"R1": relay("AB", stages), "R2": relay("BC", overcurrent(0.5))}
    written = scheme(devices, operating_cases={"high": {"source_voltage_pu": 1.3}})
    result = feedersim.latency(written, case="all", **FEW)
    assert result.limit_scenario().operating_case == "high"
    assert result.operating_cases[0].limit_scenario() is None
    assert_shows_the_limit(result, written)
    assert [*result.to_json()["limit"]] == [
        "fault",
        "devices",
        "verdict",
        "reason",
        "operating_case",
    ]


def test_a_scenario_keeps_its_events_and_settings_but_not_what_it_expects():
    subject = race(0.05) | {"settings": {"R2": {"timing": {"pickup_ms": 30}}}}
    result = feedersim.latency(subject | {"expect": {"verdict": "selective"}}, **FEW)
    assert result.budget_ms == 40
    assert_shows_the_limit(result, subject["scheme"])


def test_the_limit_of_a_scheme_with_a_differential_is_played_without_that():
    written = race(0.05, net=network(["AB", "BC"]))["scheme"]
    own = {"function": "line_differential", "pickup_a": 100}
    written["devices"]["R2"]["stages"]["diff"] = own | {"remote": "R3"}
    written["devices"]["R3"] = relay("BC", {"diff": own | {"remote": "R2"}}, "C")
    result = feedersim.latency(written, **FEW)
    assert not result.limit_scenario().scheme.devices["R2"].stages["diff"].enabled
    assert_shows_the_limit(result, written)
