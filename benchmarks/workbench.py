"""From a change in the workbench to the new verdict on the screen, in Chromium.

The clock runs in the page: from the input event until the frame after the verdict has changed.
Beside it stands the same run from the command line. It exits with 1 if a goal is missed.
"""

import json
import re
import shutil
import statistics
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import workload
from measuring import measure
from playwright.sync_api import sync_playwright

import feedersim

CHANGES = 20
LARGE = 2000
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
TIMED = """([field, value]) => new Promise((done) => {
    const verdict = document.getElementById("verdict");
    const [before, began] = [verdict.textContent, performance.now()];
    const observer = new MutationObserver(() => {
        if (verdict.textContent === before) return;
        observer.disconnect();
        requestAnimationFrame(() => setTimeout(() => done(performance.now() - began)));
    });
    observer.observe(verdict, { childList: true, characterData: true, subtree: true });
    field.value = value;
    for (const kind of ["input", "change"]) field.dispatchEvent(new Event(kind, { bubbles: true }));
})"""


def write_large(folder):
    scheme = workload.fused_scheme(LARGE)
    files = {
        "large-network.json": scheme["network"],
        "large-scheme.json": {**scheme, "network": "large-network.json"},
        "large.json": {
            "format": 1,
            "scheme": "large-scheme.json",
            "events": [{"fault": {"line": "l10"}}],
        },
    }
    for name, data in files.items():
        (folder / name).write_text(json.dumps(data), encoding="utf-8")
    return "large.json"


def changes(page, lines, device):
    """Each kind with its field and its values. Every value gives another text of the verdict."""
    yield "the link's delay", page.locator("#delay"), [90 + step for step in range(CHANGES)]
    yield "the fault's place", page.get_by_label("Line or bus"), lines * (CHANGES // len(lines))
    page.get_by_role("button", name="Settings", exact=True).click()
    page.get_by_label("Device", exact=True).select_option(device[0])
    stage = page.get_by_role("group", name=f"Stage {device[1]}", exact=True)
    delays_s = [round(0.01 + step / 1000, 3) for step in range(CHANGES)]
    yield "a setting", stage.get_by_label("Delay (s)", exact=True), delays_s


def time_changes(page, name, lines, device):
    """They come 0.3 s apart, while the pictures and findings of the last are still being made."""
    page.get_by_role("button", name="Open", exact=True).click()
    page.locator(".filtered button", has_text=name).click()
    page.wait_for_selector("body[data-view=play][data-working=false]")
    for kind, field, values in changes(page, lines, device):
        times_ms = []
        for value in values:
            page.wait_for_timeout(300)
            times_ms.append(page.evaluate(TIMED, [field.element_handle(), str(value)]))
        yield kind, times_ms
    page.get_by_role("button", name="Save", exact=True).click()
    page.get_by_text("Saved", exact=True).wait_for()


def main():
    if not (chromium := shutil.which("chromium") or shutil.which("google-chrome")):
        return print("The workbench is not measured, since Chromium is not installed.")
    is_met = True
    with TemporaryDirectory() as name, sync_playwright() as playwright:
        feedersim.examples(folder := Path(name))
        stage = next(iter(workload.fused_scheme(LARGE)["devices"]["r0"]["stages"]))
        feeders = [
            ("Kozarje", 200, "scenarios/kozarje-15a-4g-thesis.yaml", ["P177-T2", "Kozarje-T1"]),
            (f"The fused feeder of {LARGE:,} buses", 1000, write_large(folder), ["l1500", "l10"]),
        ]
        command = [sys.executable, "-m", "feedersim", "serve", name, "--no-browser"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
                page = browser.new_page(viewport={"width": 1366, "height": 700})
                page.goto(re.search(r"http://\S+", server.stdout.readline())[0])
                for feeder, device in zip(feeders, [("J11", "high"), ("r0", stage)], strict=True):
                    title, goal_ms, file, lines = feeder
                    command_ms = 1000 * measure("-m", "feedersim", "run", folder / file).elapsed_s
                    print(f"{title}: `feedersim run` takes {command_ms:.0f} ms")
                    for kind, times_ms in time_changes(page, file, lines, device):
                        usual_ms, worst_ms = statistics.median(times_ms), max(times_ms)
                        is_met &= worst_ms <= goal_ms
                        print(
                            f"  {kind}: median {usual_ms:.0f} ms, {command_ms / usual_ms:.0f}× "
                            f"as fast; worst of {len(times_ms)} {worst_ms:.0f} ms "
                            f"(goal {goal_ms} ms: {'met' if worst_ms <= goal_ms else 'MISSED'})"
                        )
            finally:
                server.terminate()
    return 0 if is_met else 1


if __name__ == "__main__":
    sys.exit(main())
