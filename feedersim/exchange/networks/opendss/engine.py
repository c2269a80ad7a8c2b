"""Runs a script's commands in a child process, in a temporary folder, within a time limit."""

import json
import os
import re
import subprocess
import sys
import time
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from feedersim.exchange.networks.network_builder import NetworkBuilder
from feedersim.exchange.networks.opendss.child import ANSWER, PROGRESS, REQUEST
from feedersim.exchange.networks.opendss.circuit import ScriptCircuit
from feedersim.exchange.networks.opendss.script import EngineCommand, Script
from feedersim.exchange.networks.opendss.script_files import ScriptFiles
from feedersim.files.confinement import scratch_folder
from feedersim.files.errors import input_error, warn

_START_LIMIT_S = 60
_ENGINE_JARGON = re.compile(r"(?<=says: ).*Error Description:|Probable Cause:", re.DOTALL)


def ask_child(folder: Path, time_limit_s: float, **request: Any) -> dict[str, Any]:
    """The answer has an `error` if the child failed, ran out of time or crashed."""
    text = json.dumps({"time_limit_s": time_limit_s, **request})
    (folder / REQUEST).write_text(text, encoding="utf-8")
    # The engine's own variables could allow it a shell or an editor.
    variables = {key: value for key, value in os.environ.items() if not key.startswith("DSS_")}
    variables["PYTHONPATH"] = os.pathsep.join(str(Path(each).absolute()) for each in sys.path)
    try:
        ended = subprocess.run(
            [sys.executable, "-P", "-m", f"{__package__}.child"],
            cwd=folder,
            env=variables | {"OPENBLAS_NUM_THREADS": "1"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            timeout=time_limit_s,
            check=False,
        )
    except subprocess.TimeoutExpired:
        return {"error": "the time limit ran out; raise it, or take long solutions out"}
    if ended.returncode == 0 and (folder / ANSWER).is_file():
        return dict(json.loads((folder / ANSWER).read_text(encoding="utf-8")))
    last_words = ended.stderr.decode(errors="replace").strip().rpartition("\n")[2]
    return {"error": f"OpenDSS crashed, with status {ended.returncode}. {last_words}".strip()}


@cache
def _engine_words() -> dict[str, Any]:
    """Its commands, options and properties, in the order that gives abbreviations their meaning."""
    with scratch_folder() as folder:
        words = ask_child(folder, _START_LIMIT_S)
    if "error" in words:
        raise input_error("", f"OpenDSS does not start: {words['error']}")
    return words


def run_script(
    master: Path, builder: NetworkBuilder, time_limit_s: float
) -> tuple[ScriptCircuit, list[Path]]:
    """Gives the circuit as the script leaves it, and the files that were read."""
    if find_spec("opendssdirect") is None:
        raise input_error(master, "this needs OpenDSSDirect.py: pip install 'feedersim[opendss]'")
    words = _engine_words()
    deadline_s = time.monotonic() + time_limit_s
    with scratch_folder() as scratch:
        folder = scratch.resolve()
        files = ScriptFiles(master, folder)
        script = Script(files, words, builder, deadline_s)
        script.read(master)
        left_s = max(deadline_s - time.monotonic(), 0)
        answer = ask_child(folder, left_s, commands=[each.text for each in script.commands])
        if "error" in answer:
            place = _last_place(folder, script.commands) or _origin(answer["error"], script)
            file, line = place or (str(master), None)
            raise input_error(file, _one_line(files.with_own_names(answer["error"])), line)
    for at, text in answer["warnings"]:
        _, file, line = script.commands[at]
        warn(f"{file}:{line}: {_one_line(files.with_own_names(text))}")
    circuit = ScriptCircuit(answer["circuit"], script.origins, script.as_written, master)
    return circuit, list(files.read)


def _last_place(folder: Path, commands: list[EngineCommand]) -> tuple[str, int] | None:
    progress = folder / PROGRESS
    at = int(progress.read_bytes() or len(commands)) if progress.is_file() else len(commands)
    return commands[at][1:] if at < len(commands) else None


def _origin(message: str, script: Script) -> tuple[str, int] | None:
    """Of the element that a message names, as Line "a" or Line.a."""
    named = re.findall(r'(?=\b(\w+)(?:\.| ")([^\s"]+))', message.lower())
    return next(filter(None, (script.origins.get(".".join(each)) for each in named)), None)


def _one_line(message: str) -> str:
    """Without the engine's account of its own routines."""
    return " ".join(_ENGINE_JARGON.sub("", message).split())[:400]
