import json
import os
import subprocess
import sys
import zipfile

from hatchling.builders.wheel import WheelBuilder

from tests.builders import ROOT


def test_the_wheel_plays_its_examples_outside_the_checkout(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
        page = {
            "feedersim/workbench/static/main.js",
            "feedersim/workbench/templates/workbench.html",
        }
        assert page <= set(archive.namelist())

    def python(*arguments):
        environment = {**os.environ, "PYTHONPATH": str(tmp_path / "site")}
        command = [sys.executable, *arguments]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, encoding="utf-8")

    assert str(tmp_path) in python("-c", "import feedersim; print(feedersim.__file__)")
    python("-m", "feedersim", "examples", "mine")
    played = json.loads(python("-m", "feedersim", "run", "mine/scenarios", "--json"))
    assert (played["passed"], played["failed"]) == (len(list(ROOT.glob("scenarios/*.yaml"))), 0)
