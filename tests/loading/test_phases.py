import pytest

import feedersim
from feedersim.loading.saving import save_model
from tests.builders import fault, network, overcurrent, relay, scheme
from tests.grid.unbalanced import feeder


def changed(path, **changes):
    data = item = feeder()
    for key in path.split("."):
        item = item.setdefault(key, {})
    item |= changes
    for key in [key for key, value in changes.items() if value is None]:
        del item[key]
    return data


def test_a_network_with_every_element_is_saved_as_it_was_written(tmp_path):
    network = feedersim.load_network(feeder())
    save_model(network, tmp_path / "n.yaml", "")
    assert feedersim.load_network(tmp_path / "n.yaml") == network
    data = network.as_data()
    assert data["lines"].keys() == feeder()["lines"].keys()
    assert data["switches"] == {"coupler": {"from": "e", "to": "f"}}
    assert data["conductors"]["one"].keys() == feeder()["conductors"]["one"].keys()


def test_a_line_without_phases_takes_those_that_reach_it_for_its_matrix():
    data = changed(
        "lines.tail", **{"from": "d", "to": "g", "sections": [{"conductor": "one", "km": 1}]}
    )
    data["buses"]["g"] = {"kv": 12.47}
    with pytest.warns(feedersim.InputWarning, match="neither an earthed neutral"):
        unsaid = feedersim.faults(data).buses["g"]
        data["lines"]["tail"]["phases"] = "L3"
        assert unsaid == feedersim.faults(data).buses["g"]


def test_a_hot_conductor_keeps_its_matrices():
    hot = feedersim.load_network(feeder()).conductors["one"].heated(2)
    assert type(hot).model_validate(hot.as_data()) == hot
    assert (hot.r_matrix_ohm_per_km, hot.r_ohm_per_km) == (((1.66,),), 1.66)


@pytest.mark.parametrize(
    "path, changes, words",
    [
        ("lines.spur", {"phases": "L2"}, "lines.spur: needs L2, but only L1-L3 reaches bus 'c'"),
        ("lines.spur", {"phases": None}, "the matrices of 'one' are 1 by 1"),
        ("motors.M", {"bus": "a", "mva": 1, "kv": 0.48}, "0.48 kV does not fit bus 'a'"),
        ("lines.spur", {"phases": "L4"}, "'L4' is not a list of phases"),
        ("lines.spur", {"phases": "L3-E"}, "'L3-E' is not a list of phases"),
        ("loads.single", {"phases": "L1"}, "loads.single: needs L1, but only L3 reaches bus 'd'"),
        ("loads.single", {"connection": "between_phases"}, "it has L3 alone"),
        ("capacitors.can", {"bus": "nowhere"}, "there is no bus 'nowhere'"),
        ("motors.M", {"bus": "c", "mva": 1}, "motors.M: needs L1-L2-L3"),
        ("conductors.two", {"r_matrix_ohm_per_km": [[1, 0.2], [0.3, 1]]}, "must be symmetric"),
        ("conductors.two", {"r_matrix_ohm_per_km": [[1], [2, 1]]}, "no line has this matrix"),
        ("conductors.two", {"r_matrix_ohm_per_km": [[1]]}, "differ in size"),
        ("conductors.two", {"r_matrix_ohm_per_km": [[1, 0, 0, 0]] * 4}, "neutral wire"),
        ("conductors.two", {"x_matrix_ohm_per_km": None}, "together"),
        ("conductors.two", {"r_ohm_per_km": 1}, "either r_matrix_ohm_per_km or r_ohm_per_km"),
        ("transformers.house", {"hv_kv": 12.47}, "across the winding, about 7.2 kV"),
        ("transformers.house", {"hv_phases": "L1"}, "transformers.house: needs L1"),
        ("transformers.house", {"lv_phases": "L1"}, "two legs"),
        ("transformers.house", {"vector_group": "Dyn5"}, "has no vector_group"),
        ("transformers.main", {"vector_group": None}, "give a vector_group"),
        ("transformers.main", {"vector_group": "YNyn0d"}, "needs its clock number"),
        ("transformers.main", {"vector_group": "YNyn0d2"}, "must be odd"),
        ("transformers.main.tertiary", {"kv": 0.4}, "does not fit bus 'third'"),
        ("transformers.main.tertiary", {"bus": "sub"}, "two windings are at 'sub'"),
        ("transformers.main.tertiary", {"uk_hv_percent": 90}, "no transformer has"),
        ("regulators.star", {"taps_pu": [1, 1]}, "one for each of 3"),
        ("regulators.star", {"taps_pu": [8]}, "regulators.star.taps_pu"),
        ("regulators.star", {"to": "third"}, "joins 12.47 kV to 4.16 kV"),
        ("switches.coupler", {"line": "trunk"}, "either `line` and `at`"),
        ("switches.trunk", {"from": "e", "to": "f"}, "'trunk' names two"),
    ],
)
def test_what_cannot_be_built_is_refused_by_its_cause(path, changes, words):
    with pytest.raises(feedersim.InputError) as caught:
        feedersim.load_network(changed(path, **changes))
    assert words in str(caught.value)


@pytest.mark.parametrize(
    "stage",
    [
        {"function": "earth_fault", "pickup_a": 20, "delay_s": 0, "direction": "forward"},
        {"function": "residual_overvoltage", "pickup_percent": 20, "delay_s": 0},
    ],
)
def test_a_stage_that_needs_u0_is_refused_on_two_phases(stage):
    with pytest.raises(feedersim.InputError, match=r"measures U0.*'pair' has only L1-L3"):
        feedersim.load_scheme(scheme({"R": relay("pair", stage, at="a")}, feeder()))


def test_a_fault_on_a_phase_that_is_not_there_is_refused():
    devices = {"R": relay("trunk", overcurrent(0), at="reg")}
    events = [fault("spur", phases="L1-E")]
    with pytest.raises(feedersim.InputError, match=r"line 'spur' has only L3.*write L3-E"):
        feedersim.load_scenario(
            {"format": 1, "scheme": scheme(devices, feeder()), "events": events}
        )


@pytest.mark.parametrize(
    "name", ["b:2", "b?", "?b", "a: b", "it's:", "[b]", "b,c", "#1", "1e3", "~", "-", "a\tb:"]
)
def test_any_name_survives_saving(name, tmp_path):
    data = network([("A", name)])
    save_model(feedersim.load_network(data), tmp_path / "n.yaml", "")
    assert feedersim.load_network(tmp_path / "n.yaml") == feedersim.load_network(data)
