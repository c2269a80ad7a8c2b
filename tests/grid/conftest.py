"""`pytest tests/grid --deviations` prints the figures of docs/validation.md."""

import pytest

_PREFIX = "deviation: "


def pytest_addoption(parser):
    parser.addoption("--deviations", action="store_true", help="print the worst deviations")


@pytest.fixture
def within(request):
    """Asserts that a relative deviation is within its tolerance, and keeps it for the summary."""

    def check(comparison, deviation, tolerance, where=""):
        request.node.user_properties.append((_PREFIX + comparison, float(deviation)))
        assert deviation <= tolerance, f"{comparison} is off by {deviation:.3%}: {where}"

    return check


def pytest_terminal_summary(terminalreporter, config):
    if not config.getoption("deviations", default=False):
        return
    worst = {}
    for report in terminalreporter.getreports("passed") + terminalreporter.getreports("failed"):
        for name, deviation in report.user_properties:
            if name.startswith(_PREFIX):
                worst[name] = max(deviation, worst.get(name, 0))
    terminalreporter.section("worst deviations")
    for name, deviation in sorted(worst.items()):
        terminalreporter.line(f"{name.removeprefix(_PREFIX):<40}{100 * deviation:.2g} %")
