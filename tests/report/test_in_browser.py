import json
import sys
from contextlib import contextmanager

import pytest

import feedersim
from tests.builders import (
    ROOT,
    cli,
    fault,
    kozarje,
    meshed_scheme,
    network,
    overcurrent,
    play,
    relay,
    scheme,
    shipped,
    write,
)
from tests.report.feeders import fused_feeder
from tests.studies.laterals import fuse, phased

PECS = ROOT / "configs" / "pecs-putt.yaml"
HOSTILE = "</script><script>window.hit=1</script>"
GREY, WHITE, ORANGE, INK = (
    "rgb(138, 138, 138)",
    "rgb(255, 255, 255)",
    "rgb(230, 159, 0)",
    "rgb(26, 26, 26)",
)


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a report, and fails if it logs an error or asks for anything but itself."""

    @contextmanager
    def open_page(result=None):
        path = tmp_path / "report.html"
        if result is not None:
            feedersim.save_report(result, path)
        page, errors, requests = browser.new_page(), [], []
        page.on("console", lambda message: errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())
        yield page
        page.close()
        assert (errors, requests) == ([], [path.as_uri()])

    return open_page


def style(page, selector, name):
    return page.eval_on_selector_all(selector, f"all => all.map(e => getComputedStyle(e).{name})")


def test_the_slider_replays_starts_open_switches_and_dead_sections_by_keyboard(opened):
    with opened(feedersim.run(shipped("kozarje-04"))) as page:
        pg34, pg89 = "#diagram-device-5 use", "#diagram-device-6 use"

        def state():
            dead = style(page, '[id^="diagram-zone-"] path', "stroke").count(GREY)
            return (
                page.inner_text("#now strong").strip(),
                *style(page, pg34, "fill"),
                *style(page, pg89, "fill"),
                dead,
            )

        assert page.inner_text(".headline") == "Verdict: selective"
        assert state() == ("0 ms:", INK, INK, 0)
        page.focus("#time")
        page.keyboard.press("ArrowRight")
        assert style(page, "#diagram-device-0 use", "fill") == [ORANGE]
        page.focus("#step")
        page.keyboard.press("Enter")
        assert state() == ("55 ms:", WHITE, INK, 3)
        cursor = page.locator("#timing-cursor").bounding_box()
        tick = page.locator("#timing text", has_text="55").first.bounding_box()
        assert tick["x"] < cursor["x"] + cursor["width"] / 2 < tick["x"] + tick["width"]
        page.focus("#time")
        page.keyboard.press("End")
        assert state() == ("30.530 s:", INK, WHITE, 1)
        page.keyboard.press("Home")
        assert not page.is_visible("#diagram-fault-1")


def test_a_page_states_how_to_reproduce_it_and_prints(opened):
    with opened(feedersim.run(shipped("kozarje-08a"), link="5g", seed=77)) as page:
        assert page.pdf().startswith(b"%PDF")
        text = " ".join(page.inner_text("body").split())
    for fact in (
        feedersim.__version__,
        "kozarje-network.yaml",
        "Seed 77",
        "Link 5g",
        "x0_ohm_per_km: 1.59",
    ):
        assert fact in text


def test_the_cases_of_a_sweep_can_be_filtered(opened):
    result = feedersim.sweep(kozarje("goose"), link="150ms", positions=3)
    wanted = [r for r in result.rows if (r.verdict, r.line) == ("unselective", "T1-P38")]
    with opened(result) as page:
        page.select_option("#verdict", "unselective")
        page.fill("#words", "t1-p38 J32")
        shown = page.locator("#cases tbody td:first-child").all_inner_texts()
    assert wanted and sorted(map(int, shown)) == [row.row for row in wanted]


@pytest.mark.parametrize(
    ("command", "figures"),
    [
        (["run"], 4),
        (["sweep", "--positions", 2], 2),
        (["latency", "--link", "4g", "--runs", 20, "--positions", 1], 3),
        (["check"], 3),
        (["grade", "-o", "graded.yaml"], 5),
        (["compare", "--positions", 1], 1),
        (["reliability", "--years", 20], 3),
        (["place", "--kinds", "recloser"], 2),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else None,
)
def test_every_command_has_a_page_in_which_names_stay_text(
    opened, tmp_path, monkeypatch, command, figures
):
    monkeypatch.chdir(tmp_path)
    fast = overcurrent(0.5, accelerate={"when": 'not "Črni $Vrh$".high.start', "delay_s": 0.1})
    devices = {"<script>": relay("AB", fast), "Črni $Vrh$": relay("BC", overcurrent(0.1, 300))}
    data = json.loads(
        json.dumps(scheme(devices, name=HOSTILE)).replace('"CD"', json.dumps(HOSTILE))
    )
    data["network"]["conductors"]["wire"] |= {"faults_per_km_year": 0.1, "repair_h": 4}
    if command == ["run"]:
        data = {"format": 1, "name": HOSTILE, "scheme": data, "events": [fault(HOSTILE)]}
    result = cli(
        command[0], write(tmp_path / "in.yaml", data), *command[1:], "--report", "report.html"
    )
    assert result.exit_code == 0, result.output
    with opened() as page:
        assert page.evaluate("[window.hit, document.scripts.length]") == [None, 2]
        assert page.locator("figure svg").count() == figures
        if command[0] != "compare":
            assert HOSTILE in page.inner_text("h1")
        if command[0] not in ("compare", "latency"):
            assert {"<script>", "Črni $Vrh$"} <= set(page.locator("svg text").all_text_contents())


@pytest.mark.parametrize("events", [[], [fault("BC")], [{"fault": {"bus": "A"}}]])
def test_a_run_without_devices_or_events_still_has_a_page(opened, events):
    with opened(play(scheme({}, network()), *events)) as page:
        page.click("#step")
        assert page.inner_text("#now")


OVERLAPS = """figure => {
  const frame = figure.querySelector("svg").getBoundingClientRect();
  const boxes = [...figure.querySelectorAll("text")]
    .map(text => [text.textContent, text.getBoundingClientRect()]);
  const meet = (a, b) =>
    a.left + 1 < b.right && b.left + 1 < a.right && a.top + 2 < b.bottom && b.top + 2 < a.bottom;
  const cut = b => b.left < frame.left - 1 || b.right > frame.right + 1 || b.bottom > frame.bottom;
  return boxes
    .filter(([, a], i) => cut(a) || boxes.slice(i + 1).some(([, b]) => meet(a, b)))
    .map(([text]) => text);
}"""


@pytest.mark.parametrize("kind", ["radial", "meshed", "mapped", "fused", "long names"])
def test_no_label_overlaps_another_or_is_cut_off(opened, kind):
    mesh = meshed_scheme()
    places = [(0, 0), (10, 5), (20, 5), (30, 0), (10, -5), (20, -5), (30, -8)]
    for bus, (x, y) in zip("ABCDEFG", places, strict=True) if kind == "mapped" else ():
        mesh["network"]["buses"][bus] |= {"x": x, "y": y}
    names = {"Bay": "Feeder bay at the main substation", "Spur": "Fuse on the spur to the old mill"}
    results = {
        "radial": lambda: feedersim.run(shipped("kozarje-04")),
        "fused": lambda: feedersim.check(fused_feeder()),
        "long names": lambda: feedersim.check(fused_feeder(**names)),
    }
    with opened(results.get(kind, lambda: play(mesh, fault("BC")))()) as page:
        figures = page.locator("figure").all()
        assert figures and all(figure.locator("text").count() for figure in figures)
        assert [text for figure in figures for text in figure.evaluate(OVERLAPS)] == []


def test_a_sheet_opens_prints_alone_and_says_that_the_scheme_failed(opened):
    data = fused_feeder()
    data["devices"]["Bay"]["stages"]["phase"]["pickup_a"] = 30
    with opened(feedersim.check(data)) as page:
        assert "Settings" not in page.locator("h2").all_inner_texts()
        page.click(".sheet summary:has-text('Bay')")
        sheet = page.locator(".sheet[open]")
        assert sheet.locator(".verdict").inner_text().startswith("THE SCHEME FAILED")
        row = sheet.locator(".block tr", has_text="NOT MET").locator("td").all_inner_texts()
        assert row[:7] == ["Pickup", "locked", "30", "A", "0.5", "A", "NOT MET"]
        overflowing = (
            "all => all.filter(c => c.scrollWidth > c.clientWidth).map(c => c.textContent)"
        )
        assert sheet.locator(".block :is(th, td)").evaluate_all(overflowing) == []
        page.evaluate("() => { window.print = () => {} }")
        sheet.locator("button").click()
        page.emulate_media(media="print")
        assert page.locator("h1:visible, h2:visible, h3:visible").all_inner_texts() == [
            "Setting sheet: Bay"
        ]


def test_one_of_300_sheets_is_found_by_its_name_in_a_page_of_under_5_mb(opened, tmp_path):
    lines = [("A", f"n{number}") for number in range(300)]
    devices = {f"R{bus}.": relay(f"A{bus}", overcurrent(0.1)) for _, bus in lines}
    result = feedersim.CheckResult((), 0, feedersim.load_scheme(scheme(devices, network(lines))))
    feedersim.save_report(result, tmp_path / "report.html", paths=["An7"])
    with opened() as page:
        assert (tmp_path / "report.html").stat().st_size < 5e6
        assert page.locator(".sheet").count() == 300 and not page.locator(".sheet[open]").count()
        page.fill("#device-words", "rn27.")
        assert page.locator(".sheet:visible summary b").all_inner_texts() == ["Rn27."]
        page.fill("#device-words", "violation")
        assert page.inner_text("#devices-found") == "0 of 300 devices"


def test_2000_buses_give_a_usable_page_of_under_10_mb(opened, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", [str(ROOT / "benchmarks"), *sys.path])
    import workload

    with opened(play(workload.scheme(2000), fault("l1500"))) as page:
        assert (tmp_path / "report.html").stat().st_size < 10e6
        view, bolt = (
            page.locator(s).bounding_box() for s in ("#diagram .view", "#diagram-fault-1")
        )
        assert view["x"] < bolt["x"] < view["x"] + view["width"] and bolt["height"] > 10
        page.click("#diagram [data-zoom=fit]")
        assert page.locator("#diagram svg").bounding_box()["width"] <= view["width"]


@pytest.mark.parametrize(
    ("arguments", "figures"),
    [
        (["run", shipped("pecs-4")], ["diagram", "timing", "r-x", "along-line"]),
        (["sweep", PECS, "--held", "--line", "Pecs1"], ["along-line", "r-x"]),
        (["zones", PECS], ["r-x"]),
        (["inject", PECS, "E1"], ["r-x"]),
    ],
    ids=["run", "held", "zones", "inject"],
)
def test_distance_protection_has_its_diagrams(opened, tmp_path, arguments, figures):
    assert cli(*arguments, "--report", tmp_path / "report.html").exit_code == 0
    with opened() as page:
        found = [figure.get_attribute("id") for figure in page.locator("figure").all()]
    assert found[: len(figures)] == figures


def test_the_replay_tells_a_line_with_one_dead_phase_from_a_dead_one(opened):
    net = phased({"AB": None, "BC": "L1", "BD": "L2"})
    with opened(play(scheme({"F": fuse("AB")}, net), fault("AB", phases="L1-E"))) as page:
        wires = '[id^="diagram-zone-"] path'
        assert not {GREY, ORANGE} & {*style(page, wires, "stroke")}
        page.focus("#time")
        page.keyboard.press("End")
        assert {GREY, ORANGE} < {*style(page, wires, "stroke")}
        assert page.locator("#diagram text", has_text="Some phases dead").count() == 1
