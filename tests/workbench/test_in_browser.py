"""What a user does in the workbench, in Chromium. No test may log an error or leave the server."""

import json
import math
import re
import shlex
import zipfile

import openpyxl
import pytest
from playwright.sync_api import expect

import feedersim
from tests.builders import ALFE70, cli, cli_json, network, overcurrent, relay, write
from tests.workbench.serving import EXAMPLE, GOOSE

RATES = {"faults_per_km_year": 0.1, "repair_h": 2}

expect.set_options(timeout=60_000)


@pytest.fixture
def page(browser, server):
    permissions = ["clipboard-read", "clipboard-write"]
    context = browser.new_context(viewport={"width": 1366, "height": 700}, permissions=permissions)
    context.set_default_timeout(60_000)
    page, errors, requests = context.new_page(), [], []
    page.on("console", lambda message: errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))
    server.act("show", view="open")
    page.goto(server.address)
    yield page
    context.close()
    assert errors == []
    assert [url for url in requests if not url.startswith(f"{server.origin}/")] == []


def button(within, name):
    return within.get_by_role("button", name=name, exact=True)


def field(within, name):
    return within.get_by_label(name, exact=True)


def enter(control, text):
    control.fill(text)
    control.press("Enter")


def settle(page):
    page.wait_for_selector("body[aria-busy=false][data-working=false]")


def open_file(page, path):
    page.reload()  # the list may be older than the file
    button(page, "Open").click()
    name = "/".join(path.parts[path.parts.index("served") + 1 :])
    page.get_by_label("Filter the files").fill(name)
    page.locator(".filtered li:visible button").click()
    expect(page.locator("body")).to_have_attribute("data-view", "play")
    settle(page)


def verdict(page):
    return page.locator("#verdict .headline")


def click_line(page, name, share=0.5):
    point = page.locator(f".target.line[data-name='{name}']").evaluate(
        """(line, share) => {
            const point = line.getPointAtLength(share * line.getTotalLength());
            const { x, y } = DOMPoint.fromPoint(point).matrixTransform(line.getScreenCTM());
            return [x, y];
        }""",
        share,
    )
    page.mouse.click(*point)


def middle(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def small_scheme(folder):
    """Two relays that are not graded: both trip after 100 ms."""
    devices = {name: relay(line, overcurrent(0.1)) for name, line in (("R1", "AB"), ("R2", "BC"))}
    write(folder / "net.yaml", network(conductor={**ALFE70, **RATES}))
    return write(folder / "small.yaml", {"format": 1, "network": "net.yaml", "devices": devices})


def copied_command(page, within):
    page.evaluate("navigator.clipboard.writeText('')")
    button(page.locator(within), "Copy the command").click()
    text = page.evaluate(
        """async () => {
            for (let tries = 0; tries < 500; tries++) {
                const text = await navigator.clipboard.readText();
                if (text) return text;
                await new Promise((resume) => setTimeout(resume, 20));
            }
        }"""
    )
    return shlex.split(text)[1:]


def test_1_a_workbook_is_imported_once_its_unknown_columns_are_named(page, own):
    book = openpyxl.Workbook()
    book.active.title = "lines"
    book.active.append(["from", "to", "km", "Widerstand", "x_ohm_per_km"])
    for ends in ("AB", "BC"):
        book.active.append([*ends, 2, 0.41, 0.38])
    book.save(own / "mine.xlsx")
    page.locator("#upload").set_input_files(own / "mine.xlsx")
    expect(page.locator("#import-result .banner.bad")).to_be_visible()
    page.locator("#asked").get_by_label("Widerstand").select_option("r_ohm_per_km")
    expect(page.locator("#imported")).to_contain_text("buses 3, sources 1, lines 2")
    expect(page.locator("#assumed")).to_contain_text(re.compile(r"sk_mva\s*250"))
    enter(field(page, "Voltage (kV)"), "ten")
    expect(field(page, "Voltage (kV)")).to_have_attribute("aria-invalid", "true")
    enter(field(page, "Voltage (kV)"), "10")
    expect(page.locator("#imported")).to_be_visible()
    settle(page)
    *command, saved = copied_command(page, "#import-page")
    button(page, "Save the network and open it").click()
    expect(page.locator(".target.line")).to_have_count(2)

    imported = feedersim.load_network(saved)
    assert imported.buses["A"].kv == 10
    assert imported.impedances_ohm("A-B")[0] == pytest.approx(2 * (0.41 + 0.38j))
    assert cli(*command, own / "again.yaml").exit_code == 0
    assert feedersim.load_network(own / "again.yaml") == imported


def test_1_a_zipped_opendss_model_and_a_pandapower_file_are_dropped_in(page, own, shared_data):
    master = shared_data("opendss/IEEETestCases/123Bus/IEEE123Master.dss")
    with zipfile.ZipFile(own / "ieee123.zip", "w") as archive:
        for path in (*master.parent.iterdir(), master.parents[1] / "IEEELineCodes.DSS"):
            archive.write(path, path.relative_to(master.parents[1]))
    page.locator("#upload").set_input_files(own / "ieee123.zip")
    expect(page.locator("#imported")).to_contain_text("loads 91")  # as the IEEE's script has
    expect(page.locator("#left-out")).to_contain_text("regcontrol")

    import pandapower.networks

    text = pandapower.to_json(pandapower.networks.case33bw())
    files = page.evaluate_handle(
        """(text) => {
            const files = new DataTransfer();
            files.items.add(new File([text], "baran.json"));
            return files;
        }""",
        text,
    )
    page.dispatch_event("body", "drop", {"dataTransfer": files})
    expect(page.locator("#imported")).to_contain_text("buses 33")


def test_2_the_diagram_pans_zooms_finds_and_takes_faults_and_devices(page, own):
    open_file(page, own / GOOSE)
    expect(verdict(page)).to_have_text("No fault yet")
    j11 = button(page, "Settings of J11")
    whole, at = j11.bounding_box()["width"], middle(j11)
    page.mouse.move(*at)
    page.mouse.wheel(0, -300)
    page.wait_for_function(
        "(x) => x.getBoundingClientRect().width > 1.5 * " + str(whole), arg=j11.element_handle()
    )
    assert middle(j11) == pytest.approx(at, abs=2)  # it zooms around the pointer
    page.mouse.down()
    page.mouse.move(at[0] + 90, at[1] + 30, steps=3)
    page.mouse.up()
    assert middle(j11) == pytest.approx((at[0] + 90, at[1] + 30), abs=2)
    expect(page.locator("body")).to_have_attribute("data-view", "play")  # a drag is no click

    enter(page.locator("#search"), "pg55")
    pane = page.locator("#diagram")
    assert middle(button(page, "Settings of PG55")) == pytest.approx(middle(pane), abs=2)
    enter(page.locator("#search"), "P38-Teh")
    page.keyboard.press("Enter")
    expect(page.locator("#reason")).to_contain_text("PG11 tripped")
    button(page, "Show all").click()
    click_line(page, "Litostroj-Kozarje", 0.88)
    expect(page.locator("#subject")).to_contain_text("at 100 % of Litostroj-Kozarje")
    settle(page)

    lines = {"relay": "T1-P38", "recloser": "T1-P85", "sectionalizer": "T2-P12", "fuse": "T2-P221"}
    for kind, line in lines.items():
        field(page, kind.capitalize()).check()
        button(page, "Show all").click()
        click_line(page, line)
        expect(button(pane, f"Settings of {kind.capitalize()} {line}")).to_be_attached()
    enter(page.locator("#search"), "T1-P85")
    field(page, "Fuse").check()
    button(pane, "Line T1-P85").press("Enter")
    expect(page.locator("#side")).to_be_focused()  # so Tab leads on to the new device's form
    button(page, "Undo").click()
    button(page, "Save").click()
    expect(page.locator("#saved")).to_have_text("Saved")
    added = list(feedersim.load_scheme(own / GOOSE).devices.values())[-4:]
    assert [(x.kind, x.line, x.at) for x in added] == [(*x, x[1][:2]) for x in lines.items()]


def test_3_the_verdict_shows_and_the_sequence_plays_with_its_messages(page, own):
    open_file(page, own / EXAMPLE)
    expect(verdict(page)).to_have_text("Verdict: unselective")
    expect(page.locator("#reason")).to_have_text(cli_json("run", own / EXAMPLE)["reason"])
    now, badges = page.locator("#now"), page.locator("#diagram .badge:not(.far-name)")
    cursor, message = page.locator("#timing-cursor"), page.get_by_label("Message from J11 to J32")
    page.locator("#time").press("Home")
    expect(now).to_contain_text("normal state")
    assert page.locator("#diagram .dead").count() == badges.count() == 0
    start = cursor.get_attribute("transform")

    for _ in range(2):
        page.keyboard.press("ArrowRight")
    expect(now).to_contain_text("20 ms: J32 and J11 start; J11 sends. In flight: J11 → J32.")
    expect(badges).to_have_text(["started", "started"])
    j32, j11 = (middle(button(page, f"Settings of {name}"))[0] for name in ("J32", "J11"))
    assert middle(message)[0] == pytest.approx(j11, abs=2)
    page.keyboard.press("ArrowRight")
    expect(now).to_contain_text("120 ms: J32 trips.")
    assert j32 < middle(message)[0] < (j32 + j11) / 2  # it is nearly there, but too late
    assert cursor.get_attribute("transform") != start

    page.locator("#play").click()
    expect(now).to_contain_text("Customers without supply: 2,380")
    expect(page.locator("#diagram [id*=zone].dead").first).to_be_attached()
    button(page, "Pause").click()


def test_4_the_verdict_turns_at_the_budget(page, own):
    """J11 and J32 start together, and J32 trips 100 ms later unless it has heard of that."""
    open_file(page, own / EXAMPLE)
    expect(page.locator("#budget")).to_have_text("The delay budget for this fault is 100 ms.")
    slider = page.locator("#delay")
    place = slider.bounding_box()
    slider.fill("100")
    expect(verdict(page)).to_have_text("Verdict: selective")
    slider.press("ArrowRight")
    expect(verdict(page)).to_have_text("Verdict: unselective")
    expect(page.locator("#reason")).to_contain_text("1 ms too late")
    expect(field(page, "Constant delay (ms)")).to_have_value("101")
    assert slider.bounding_box() == place
    field(page, "Profile").select_option("5g-private")
    expect(page.locator("#subject")).to_contain_text("over 5g-private")
    expect(verdict(page)).to_have_text("Verdict: selective")
    enter(field(page, "Constant delay (ms)"), "-3")
    expect(verdict(page)).to_have_text("No verdict")
    expect(field(page, "Constant delay (ms)")).to_have_attribute("aria-invalid", "true")


def test_5_margins_and_findings_follow_a_drag_a_typed_value_and_undo(page, own):
    """The margin is R1's delay, less R2's 100 ms, 50 ms for its breaker and 20 ms for the reset."""
    open_file(page, small_scheme(own))
    button(page, "Settings of R1").click()
    curves, findings = page.locator("#curves"), page.locator("#findings.fresh")
    for text in ("R1", "R2", "Load", "Inrush", "damage to wire", "-70 ms"):
        expect(curves).to_contain_text(text)
    expect(findings).to_contain_text("The least margin is -70 ms, between R2 and R1.")

    def drag(handle, right, down):
        x, y = middle(curves.get_by_label(handle).locator("rect, circle"))
        page.mouse.move(x, y)
        page.mouse.down()
        page.mouse.move(x + right, y + down, steps=4)

    def tick(text):
        return middle(curves.locator("text").get_by_text(text, exact=True).first)

    # The plot has the time from the fault's start, which is the delay and 20 ms of pickup.
    decade_px = tick("0.1")[1] - tick("1")[1]
    drag("Delay of high", 0, -decade_px * math.log10(0.32 / 0.12))
    expect(curves).to_contain_text("130 ms")  # while the handle is still held
    page.mouse.up()
    delay, pickup = field(page, "Delay (s)"), field(page, "Pickup (A)")
    expect(delay).to_have_value("0.3")
    expect(findings).to_contain_text("The least margin is 130 ms")
    settle(page)
    drag("Pickup of high", (tick("1000")[0] - tick("500")[0]), 0)
    page.mouse.up()
    expect(pickup).to_have_value("800")

    enter(delay, "0.25")
    expect(curves).to_contain_text("80 ms")
    curves.get_by_label("Delay of high").press("ArrowUp")
    expect(delay).to_have_value("0.26")
    field(page, "Lock Delay (s)").check()
    expect(curves.get_by_label("Delay of high")).to_have_attribute("aria-readonly", "true")
    expect(delay).not_to_be_editable()
    page.keyboard.press("Control+s")
    expect(page.locator("#saved")).to_have_text("Saved")
    stage = feedersim.load_scheme(own / "small.yaml").devices["R1"].stages["high"]
    assert (stage.pickup_a, stage.delay_s, stage.locked) == (800, 0.26, ("delay_s",))

    for _ in range(5):  # each drag is one step
        page.keyboard.press("Control+z")
    expect(button(page, "Undo")).to_be_disabled()
    expect(pickup).to_have_value("400")
    expect(findings).to_contain_text("The least margin is -70 ms")


def test_6_each_study_runs_and_what_it_finds_can_be_played_or_accepted(page, own):
    path = small_scheme(own)
    open_file(page, path)

    def run(name, **options):
        button(page, "Studies").click()
        button(page, name.capitalize()).click()
        expect(button(page, f"Run {name}")).to_be_visible()
        for label, text in options.items():
            enter(page.locator("#study-form").get_by_label(label.replace("_", " ")), text)
        button(page, f"Run {name}").click()
        return page.locator("#answer")

    expect(run("check")).to_contain_text("The least margin is -70 ms")
    button(page.locator("#results li", has_text="grading"), "Play its fault").first.click()
    expect(verdict(page)).to_have_text("Verdict: unselective")
    click_line(page, "AB")
    expect(verdict(page)).to_have_text("Verdict: selective")

    # No stage sees the 144 A of an earth fault. The other three types trip both relays behind R2.
    expect(run("sweep", Places="1")).to_contain_text("3 uncleared, 6 unselective, 3 selective")
    expect(page.locator(".target.stretch")).to_have_count(3)
    click_line(page, "CD")
    expect(page.locator("#subject")).to_contain_text("at 50 % of CD")
    expect(verdict(page)).to_have_text("Verdict: uncleared")

    expect(run("grade")).to_contain_text("meet every criterion")
    row = page.locator("#changes tr").filter(has_text="R1").filter(has_text="Delay (s)")
    expect(row.locator(".was")).to_have_text("0.1")
    graded_s = row.locator(".now").inner_text()
    field(page, "Tick all changes").uncheck()
    expect(page.locator("#changes")).to_contain_text("0 of")
    row.get_by_role("checkbox").check()
    page.reload()  # what is rejected stays so
    expect(page.locator("#changes")).to_contain_text("1 of")
    button(page, "Accept the ticked changes").click()
    expect(page.locator("#notice")).to_contain_text("1 of")
    button(page, "Save").click()
    expect(page.locator("#saved")).to_have_text("Saved")
    stages = [each.stages["high"] for each in feedersim.load_scheme(path).devices.values()]
    assert [(x.pickup_a, x.delay_s) for x in stages] == [(400, float(graded_s)), (400, 0.1)]
    button(page, "Undo").click()
    button(page, "Reject all").click()
    expect(page.locator("#changes")).to_have_count(0)

    # 9 km have 0.1 faults a km in a year, and each takes 30 of the 40 customers off.
    expect(run("reliability")).to_contain_text("SAIFI is 0.675")


def test_6_a_long_study_shows_progress_and_is_cancelled_while_the_page_works(page, own):
    open_file(page, own / EXAMPLE)
    button(page, "Studies").click()
    button(page, "Latency").click()
    for label, text in (("Links", "4g"), ("Places", "1"), ("Plain runs", "2000000")):
        enter(page.locator("#study-form").get_by_label(label), text)
    button(page, "Run latency").click()
    expect(page.locator("#progress")).to_contain_text(re.compile(r"\d of [\d,]+"))
    button(page, "Play").click()
    page.locator("#delay").fill("10")
    expect(verdict(page)).to_have_text("Verdict: selective")
    button(page, "Studies").click()
    button(page, "Cancel").click()
    settle(page)
    expect(page.locator("#answer")).to_have_count(0)

    for label, text in (("Links", "fibre"), ("Plain runs", "20")):
        enter(page.locator("#study-form").get_by_label(label), text)
    button(page, "Run latency").click()
    button(page, "Play the fault that sets the budget").click()
    expect(page.locator("#subject")).to_contain_text("over 101ms")
    expect(verdict(page)).to_have_text("Verdict: unselective")


def test_7_it_saves_downloads_and_copies_commands_that_give_the_same(page, own, monkeypatch):
    monkeypatch.chdir(own)
    open_file(page, small_scheme(own))
    click_line(page, "CD")
    button(page, "Settings of R1").click()
    enter(field(page, "Delay (s)"), "0.15")
    button(page, "Studies").click()
    button(page, "Sweep").click()
    enter(field(page, "Fault resistances (Ω)"), "0, 50")
    button(page, "Run sweep").click()
    headline, reason = (page.locator(x).inner_text() for x in ("#answer .headline", "#reason"))
    button(page, "Export").click()
    expect(button(page.locator("#export-scd"), "Download")).to_be_disabled()
    button(page, "Save the scheme").click()
    button(page, "Save the scenario").click()

    def downloaded(what):
        with page.expect_download() as download:
            button(page.locator(f"#export-{what}"), "Download").click()
        download.value.save_as(path := own / "downloads" / download.value.suggested_filename)
        return path

    assert cli_json(*copied_command(page, "#export-run"))["reason"] == reason
    assert "R1 tripped at 170 ms" in reason
    assert "R1 tripped at 170 ms" in downloaded("run").read_text("utf-8")
    assert headline in " ".join(cli(*copied_command(page, "#export-sweep")).stdout.split())
    cli(*copied_command(page, "#export-scd"))
    assert downloaded("scd").read_bytes() == (own / "small.scd").read_bytes()
    cli(*copied_command(page, "#export-sheets"))
    books = map(openpyxl.load_workbook, (downloaded("sheets"), own / "small-sheets.xlsx"))
    ours, theirs = ([row for sheet in book for row in sheet.values] for book in books)
    assert ours == theirs
    assert any(0.15 in row for row in ours)


def test_8_a_live_run_shows_states_and_goose_on_the_diagram(page, own):
    """The cable's relay waits 30 s to reclose, which leaves time to look at any speed."""
    open_file(page, own / EXAMPLE)
    page.locator("#delay").fill("250")
    expect(page.locator("#subject")).to_contain_text("250ms")
    button(page, "Live").click()
    page.evaluate(
        """() => new MutationObserver(() => {
            window.flown ??= document.querySelector("#diagram .message")?.ariaLabel;
        }).observe(document.body, { childList: true, subtree: true })"""
    )
    button(page, "Start").click()
    expect(page.locator("#live-states tr", has_text="J32")).to_contain_text("open")
    expect(page.locator("#diagram .badge", has_text="open").first).to_be_visible()
    expect(page.locator("#live-messages")).to_contain_text("high.start on")
    assert page.evaluate("window.flown") == "Message from J11 to J32"
    button(page, "Stop").click()
    expect(page.locator("#live-verdict")).to_contain_text("J32 tripped")
    expect(page.locator("#timing svg")).to_be_visible()


def test_a_bad_value_is_marked_survives_a_reload_and_is_never_saved(page, own):
    path = small_scheme(own)
    before = path.read_text()
    open_file(page, path)
    button(page, "Settings of R1").click()
    enter(field(page, "Pickup (A)"), "450")
    enter(field(page, "Delay (s)"), "0,3")
    problem = page.locator("#side .problem")
    expect(problem).to_be_visible()
    page.reload()
    expect(field(page, "Pickup (A)")).to_have_value("450")
    expect(field(page, "Delay (s)")).to_have_attribute("aria-invalid", "true")
    expect(verdict(page)).to_have_text("No verdict")
    (own / "bad.yaml").write_text(before.replace('"delay_s": 0.1', '"delay_s": "0,3"', 1))
    message = cli("check", own / "bad.yaml").stderr.partition("delay_s: ")[2].strip()
    assert message and problem.inner_text().endswith(message)
    button(page, "Save").click()
    expect(page.locator("#notice")).to_contain_text("correct or undo")
    assert path.read_text() == before

    button(page, "Undo").click()
    path.write_text(theirs := before.replace('"format": 1', '"format": 1, "name": "Theirs"'))
    button(page, "Save").click()
    expect(page.locator("#notice")).to_contain_text("changed by another program")
    expect(page.locator("#saved")).to_contain_text("Changed on disk")
    assert path.read_text() == theirs


def test_names_stay_text(page, own):
    name = "<img src=x onerror=alert(1)>\"'&"
    data = json.loads(small_scheme(own).read_text())
    data["network"] = network(lines=[("A", name), (name, "__proto__")])
    data["name"], data["devices"] = name, {name: relay(f"A{name}", {name: overcurrent(0.1)})}
    open_file(page, write(own / "<b>odd.yaml", data))
    enter(field(page, "Line or bus"), f"{name}__proto__")
    expect(page.locator("#reason")).to_contain_text(f"{name} tripped")
    for view in ("Play", "Settings", "Export", "Open"):
        button(page.locator("nav"), view).click()
        expect(page.locator("body")).to_have_attribute("data-view", view.lower())
        settle(page)
        assert page.locator("img, h1 b, code b").count() == 0
    expect(page.locator(".filtered", has_text=name)).to_have_count(1)
