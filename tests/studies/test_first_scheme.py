import pytest

import feedersim
from tests.builders import CABLE, network

COIL = {"x_ohm": 280, "parallel_r_ohm": 2000}


@pytest.mark.parametrize("neutral", ["solid", "isolated", {"r_ohm": 80}, COIL], ids=str)
def test_a_first_scheme_grades_to_a_selective_one_with_any_neutral(neutral):
    net = network(("AB", "CB", "CD", "EA"), neutral=neutral, conductor=CABLE)
    start = feedersim.first_scheme(net, reclosers=["CB"])
    places = [(device.kind, device.line, device.at) for device in start.devices.values()]
    assert places == [("relay", "AB", "A"), ("relay", "EA", "A"), ("recloser", "CB", "B")]
    assert feedersim.grade(start).proved


def test_a_recloser_on_an_unknown_line_is_refused():
    with pytest.raises(feedersim.InputError, match="did you mean 'BC'"):
        feedersim.first_scheme(network(), reclosers=["bc"])
