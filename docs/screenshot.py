"""Takes the manual's picture of the workbench, and writes it to the path that is given."""

import re
import shutil
import subprocess
import sys
from tempfile import TemporaryDirectory

from playwright.sync_api import sync_playwright

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]

with TemporaryDirectory() as folder, sync_playwright() as playwright:
    command = [sys.executable, "-m", "feedersim", "serve", folder, "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            browser = playwright.chromium.launch(
                executable_path=shutil.which("chromium"), args=QUIET
            )
            page = browser.new_page(viewport={"width": 1366, "height": 720})
            page.goto(re.search(r"http://\S+", server.stdout.readline())[0])
            for name in ("Add the examples", "Try this example"):
                page.get_by_role("button", name=name).click()
            page.wait_for_selector("body[data-view=play][data-working=false]")
            for key in ("Home", "ArrowRight", "ArrowRight", "ArrowRight"):
                page.locator("#time").press(key)
            page.locator("#now").click()
            page.screenshot(path=sys.argv[1])
        finally:
            server.terminate()
