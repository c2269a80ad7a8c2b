"""Which of many OpenDSS scripts make a circuit, told from their text alone, without the engine."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from feedersim.exchange.networks.opendss.script import MAX_DEPTH, lines_of
from feedersim.exchange.networks.opendss.script_files import ScriptFiles
from feedersim.exchange.networks.opendss.tokens import Keywords, ScriptError, arguments_of
from feedersim.files.errors import InputError

# In the engine's order, with those that take an abbreviation from the ones that count here.
_VERBS = Keywords(["new", "select", "reset", "compile", "set", "redirect", "cd"])
_OF_THE_NETWORK = ("line", "transformer", "load")


@dataclass(slots=True)
class _Outline:
    """Of one file alone, or of a script with all that it calls."""

    has_circuit: bool = False
    elements: int = 0
    steps: list[tuple[str, str]] = field(default_factory=list)  # a verb, and a file or folder
    called: dict[Path, str] = field(default_factory=dict)  # with the verb that calls it


def _outline_of(path: Path) -> _Outline:
    outline = _Outline()
    with suppress(InputError):
        for _, line in lines_of(path):
            arguments = arguments_of(line[:1000])
            if len(arguments) < 2 or arguments[0].name:
                continue
            verb, subject = _VERBS.full(arguments[0].value), arguments[1].value
            if verb == "new":
                kind = subject.partition(".")[0].lower()
                outline.has_circuit |= kind == "circuit"
                outline.elements += kind in _OF_THE_NETWORK
            elif verb in ("redirect", "compile", "cd"):
                outline.steps.append((verb, subject))
            elif verb == "set":
                outline.steps += [("cd", to) for key, to in arguments if key.lower() == "datapath"]
    return outline


def _with_calls(script: Path, outlines: dict[Path, _Outline]) -> _Outline:
    whole, files = _Outline(), ScriptFiles(script, script.parent)

    def follow(path: Path, depth: int) -> None:
        if path not in outlines:
            outlines[path] = _outline_of(path)
        whole.has_circuit |= outlines[path].has_circuit
        whole.elements += outlines[path].elements
        files.folder = path.parent
        for verb, name in outlines[path].steps if depth < MAX_DEPTH else ():
            with suppress(ScriptError, OSError):  # the import will tell of it
                if verb == "cd":
                    files.change_folder(name)
                    continue
                folder, called = files.folder, files.find(name, ".dss")
                if called != script and called not in whole.called:
                    whole.called[called] = verb
                    follow(called, depth + 1)
                files.folder = called.parent if verb == "compile" else folder

    follow(script, 0)
    return whole


def master_scripts(scripts: Sequence[Path]) -> list[Path]:
    """Those that make a circuit: whole models, then studies that run one, then parts of one."""
    outlines: dict[Path, _Outline] = {}
    wholes = {path: _with_calls(path, outlines) for path in scripts}
    makers = {path: whole for path, whole in wholes.items() if whole.has_circuit}
    parts, studies = set(), set()
    for path, whole in makers.items():
        for called in whole.called.keys() & makers.keys():
            if whole.called[called] == "redirect" and whole.elements > makers[called].elements:
                parts.add(called)
            else:
                studies.add(path)

    def rank(path: Path) -> tuple[bool, bool, bool, int, int]:
        is_named = "master" in path.stem.lower()
        return not is_named, path in parts, path in studies, len(path.parts), -makers[path].elements

    return sorted(makers, key=rank)
