"""A test that lacks a file, a tool or a package skips, and in CI it fails.

`pytest --deviations` prints the worst deviations that docs/validation.md gives.
"""

import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

_PREFIX = "deviation: "


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """One more than there are cores, since the live tests mostly wait."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return (cores or 1) + 1


def _fail_a_skip_in_ci(report):
    if os.environ.get("CI") and report.skipped and not hasattr(report, "wasxfail"):
        reason = report.longrepr[2].removeprefix("Skipped: ")
        report.outcome, report.longrepr = "failed", f"CI may skip no test: {reason}"
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    return _fail_a_skip_in_ci((yield))


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report():
    """A whole module can skip too, as with `pytest.importorskip`."""
    return _fail_a_skip_in_ci((yield))


@pytest.fixture(scope="session")
def tool():
    """Finds a system tool by its name."""

    def find(name):
        path = shutil.which(name, path=f"{os.environ.get('PATH', '')}{os.pathsep}/usr/sbin")
        if not path:
            pytest.skip(f"{name} is not installed")
        return path

    return find


@pytest.fixture(scope="module")
def browser(tool):
    from playwright.sync_api import sync_playwright

    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=tool("chromium"), args=quiet)


@pytest.fixture(scope="session")
def shared_data():
    """Finds a third-party file by its path in docs/test-data.md.

    It gives no folder, because a test that loops over an empty one would pass on nothing.
    """

    def find(name):
        folder = os.environ.get("FEEDERSIM_TEST_DATA")
        if not folder:
            pytest.skip(f"FEEDERSIM_TEST_DATA is not set, so {name} is missing (docs/test-data.md)")
        path = Path(folder, name)
        if path.is_dir():
            pytest.fail(f"{name} is a folder: ask for each file by its name")
        if not path.is_file():
            pytest.skip(f"FEEDERSIM_TEST_DATA ({folder}) has no {name} (docs/test-data.md)")
        return path

    return find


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
        terminalreporter.line(f"{name.removeprefix(_PREFIX):<56}{100 * deviation:.2g} %")
