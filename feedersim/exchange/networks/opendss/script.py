"""A script and the files that it calls, as one list of commands that only build and solve.

The engine never sees the user's text. Each command is written anew from its parts, with full names,
so no abbreviation, position or variable can hide one that the lists below do not allow.
"""

import re
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from feedersim.exchange.networks.network_builder import NetworkBuilder
from feedersim.exchange.networks.opendss.script_files import MissingFileError, ScriptFiles
from feedersim.exchange.networks.opendss.tokens import (
    Argument,
    Keywords,
    ScriptError,
    arguments_of,
    expanded,
)
from feedersim.files.errors import input_error, suggest
from feedersim.files.reading import read_text


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_PLAIN_COMMANDS = _words(
    "enable disable open close reset init next sample buildy makebuslist reprocessbuses "
    "calcvoltagebases setkvbase setloadandgenkv setbusxy interpolate rotate allocateloads "
    "reconductor reduce remove updatestorage finishtimestep cleanup _initsnap _solvenocontrol "
    "_samplecontrols _docontrolactions _solvedirect _solvepflow"
)
_OPTIONS = _words(
    "hour sec year time h stepsize number mode random frequency basefrequency defaultbasefrequency "
    "tolerance maxiterations miniterations maxcontroliter algorithm controlmode loadmodel loadmult "
    "genmult %mean %stddev %growth %normal ldcurve defaultdaily defaultyearly loadshapeclass "
    "pricesignal pricecurve allocationfactors cfactors numallociterations allowduplicates zonelock "
    "voltagebases cktmodel earthmodel longlinecorrection neglectloady terminal bus keeplist "
    "keepload reduceoption zmag seasonrating seasonsignal normvminpu normvmaxpu emergvminpu "
    "emergvmaxpu"
)
_LIBRARY_PROPERTIES = _words("usermodel userdata shaftmodel shaftdata dynadll dynadata")
_WRITING_PROPERTIES = _words("debugtrace memorymapping")
_CLASSES_THAT_SWITCH = _words("relay recloser fuse swtcontrol")  # elsewhere `action` saves a file
_FILE_PROPERTIES = {"csvfile": False, "pqcsvfile": False, "sngfile": True, "dblfile": True}
_ARRAY_FILES = Keywords(["file", "sngfile", "dblfile"])
_SHAPES = _words("loadshape tshape priceshape")
_ODD_SPACES = re.compile("[\0\N{NO-BREAK SPACE}\N{ZERO WIDTH NO-BREAK SPACE}]")
MAX_DEPTH = 32
_MAX_COMMANDS = 3_000_000


class EngineCommand(NamedTuple):
    text: str
    file: str
    line: int


class Script:
    def __init__(
        self, files: ScriptFiles, words: dict[str, Any], builder: NetworkBuilder, deadline_s: float
    ) -> None:
        self.commands: list[EngineCommand] = []
        self.origins: dict[str, tuple[str, int]] = {}  # where each "class.name" is defined
        # By line: its unit and its code, which the engine forgets when an impedance follows them.
        self.as_written: dict[str, dict[str, str]] = {}
        self._files, self._builder, self._deadline_s = files, builder, deadline_s
        self._verbs, self._options = Keywords(words["commands"]), Keywords(words["options"])
        self._properties = {key: Keywords(names) for key, names in words["properties"].items()}
        self._variables: dict[str, str] = {}
        self._open_files: list[Path] = []
        self._place = ("", 0)
        self._kind = self._name = ""  # of the active object
        self._edited_at = 0  # how many commands there were after its last change

    def read(self, path: Path) -> None:
        if path.resolve() in self._open_files or len(self._open_files) > MAX_DEPTH:
            raise ScriptError(f"'{path}' is being read already, so this would never end")
        self._open_files.append(path.resolve())
        self._files.folder = path.parent
        for number, line in lines_of(path):
            self._place = (str(path), number)
            try:
                if time.monotonic() > self._deadline_s:
                    raise ScriptError("the time limit ran out while the script was being read")
                if len(self.commands) > _MAX_COMMANDS:
                    raise ScriptError(f"the script has more than {_MAX_COMMANDS:,} commands")
                self._interpret(arguments_of(line))
            except (ScriptError, OSError) as error:
                raise input_error(path, str(error), number) from None
        self._open_files.pop()

    def _add(self, *parts: object) -> None:
        self.commands.append(EngineCommand(" ".join(map(str, parts)), *self._place))

    def _skip(self, what: str, why: str = "not needed to build the circuit") -> None:
        file, line = self._place
        self._builder.leave_out("script", f"{what} at {Path(file).name}:{line}", why)

    def _interpret(self, arguments: list[Argument]) -> None:
        if not arguments:
            return
        first, *rest = arguments
        if first.name:  # as in Line.a.length=2
            target, _, key = expanded(first.name, self._variables).rpartition(".")
            if target:
                self._select(target)
            self._change(self._with_variables([Argument(key, first.value), *rest]))
            return
        word = expanded(first.value, self._variables)
        verb = self._verbs.full(word)
        if verb is None:
            advice = suggest(word, self._verbs.words)
            raise ScriptError(f"'{word[:40]}' is not a command of OpenDSS; {advice}")
        if verb == "var":
            for name, value in rest:
                is_alias = value.lower() in self._variables
                self._variables[name.lower()] = (
                    self._variables[value.lower()] if is_alias else value
                )
        else:
            self._run(verb, self._with_variables(rest))

    def _with_variables(self, arguments: list[Argument]) -> list[Argument]:
        if not self._variables:
            return arguments
        return [Argument(name, expanded(value, self._variables)) for name, value in arguments]

    def _run(self, verb: str, arguments: list[Argument]) -> None:
        subject = arguments[0].value if arguments else ""
        match verb:
            case "new":
                self._define(subject, arguments[1:])
            case "edit" | "select":
                self._select(subject)
                self._change(arguments[1:] if verb == "edit" else [])
            case "more" | "m" | "~":
                self._change(arguments)
            case "batchedit":
                self._select(subject)
                changes = list(self._allowed(arguments[1:]))
                self._add(verb, self._target, *changes)
                for key, _ in changes if self._kind == "line" else ():
                    for written in self.as_written.values():  # only the engine knows which match
                        written.pop(key, None)
            case "redirect" | "compile" if subject:
                folder, path = self._files.folder, self._files.find(subject, ".dss")
                self.read(path)
                self._files.folder = path.parent if verb == "compile" else folder
            case "cd":
                self._change_folder(subject)
            case "set" | "solve":
                self._set(arguments)
                if verb == "solve":
                    self._add(verb)
            case "clear" | "clearall":
                self.origins.clear()
                self.as_written.clear()
                self._add("clear")
            case "buscoords" | "latlongcoords":
                self._place_buses(verb, subject)
            case "estimate":  # which is this, and a report
                self._add("allocateloads")
            case "solveall":
                self._add("solve")
            case _ if verb in _PLAIN_COMMANDS:
                self._add(verb, *(_with_plain_name(each) for each in arguments))
                if verb in ("open", "close", "enable", "disable") and "*" not in subject:
                    self._select(subject)
            case _:
                self._skip(verb)

    def _change_folder(self, name: str) -> None:
        if not self._files.change_folder(name):
            self._skip(name, "there is no such folder, so files are looked for in the present one")

    def _place_buses(self, verb: str, name: str) -> None:
        try:
            copy = self._files.copy(name)
        except MissingFileError:
            self._skip(name, "there is no such file of coordinates")
        else:
            self._add("makebuslist")  # without it, a script with no voltage bases places no bus
            self._add(verb, copy)

    def _set(self, arguments: list[Argument]) -> None:
        for name, value in self._options.named(arguments):
            if name == "datapath":
                self._change_folder(value)
            elif name in ("object", "element"):
                self._select(value)
            elif name in ("class", "type"):
                self._select(f"{value}.")
            elif name in _OPTIONS:
                self._add("set", Argument(name, self._with_copied_file(value)))
            else:
                self._skip(f"set {name or value}")

    @property
    def _target(self) -> Argument:
        return Argument("", f"{self._kind}.{self._name}")

    def _select(self, subject: str) -> None:
        kind, dot, name = subject.partition(".")
        kind, name = (kind.lower(), name) if dot else (self._kind, subject)
        if kind == "circuit":
            kind, name = "vsource", "source"
        if kind not in self._properties:
            advice = suggest(kind, self._properties) if kind else "write it like Line.name"
            raise ScriptError(f"'{subject}' is of no class that OpenDSS knows here; {advice}")
        self._kind, self._name, self._edited_at = kind, name, -1

    def _define(self, subject: str, arguments: list[Argument]) -> None:
        self._select(subject)
        target = self._target
        if subject.lower().startswith("circuit."):
            # The engine begins the names of its own files with this.
            target = Argument("", "circuit." + re.sub(r"[^\w\-]", "_", subject.partition(".")[2]))
        self.origins[self._target.value.lower()] = self._place
        self._add("new", target, *self._noted(arguments))
        self._edited_at = len(self.commands)

    def _change(self, arguments: list[Argument]) -> None:
        if not self._kind:
            raise ScriptError("there is no object yet to which this line could belong")
        start = ["more"] if self._edited_at == len(self.commands) else ["edit", self._target]
        self._add(*start, *self._noted(arguments))
        self._edited_at = len(self.commands)

    def _allowed(self, arguments: list[Argument]) -> Iterator[Argument]:
        known = self._properties[self._kind]
        for name, value in known.named(arguments):
            if not name:
                raise ScriptError(f"'{value}' follows the last property of a {self._kind}")
            if known.full(name) is None:
                advice = suggest(name, known.words)
                raise ScriptError(f"a {self._kind} has no property '{name}'; {advice}")
            if name in _LIBRARY_PROPERTIES:
                self._skip(name, "a user's model is a program, and is never loaded")
            elif name in _WRITING_PROPERTIES or (name == "action" and self._saves(value)):
                self._skip(f"{name}={value}")
            else:
                try:
                    yield Argument(name, self._value(name, value))
                except MissingFileError:
                    if self._kind not in _SHAPES:
                        raise
                    self._skip(value, "there is no such file of a shape, so it is taken as flat")
                    yield from (Argument("npts", "1"), Argument(known.words[2], "1"))

    def _noted(self, arguments: list[Argument]) -> list[Argument]:
        """Those that are allowed, with a line's unit and code kept in `as_written`."""
        allowed = list(self._allowed(arguments))
        for key, value in allowed if self._kind == "line" else ():
            written, word = self.as_written.setdefault(self._name.lower(), {}), value.lower()
            if key in ("units", "linecode"):
                written[key] = word
            elif key in ("geometry", "spacing"):
                written.pop("linecode", None)
            elif key == "like":
                written |= self.as_written.get(word, {})
            elif key == "switch" and word.startswith(("y", "t")):  # which sets its own length
                written.clear()
        return allowed

    def _saves(self, action: str) -> bool:
        return self._kind not in _CLASSES_THAT_SWITCH and not action.lower().startswith("n")

    def _value(self, name: str, value: str) -> str:
        if name in _FILE_PROPERTIES:
            return self._files.copy(value, binary=_FILE_PROPERTIES[name])
        return self._with_copied_file(value)

    def _with_copied_file(self, value: str) -> str:
        """Any array may be written like (file=loads.csv column=2)."""
        inner = arguments_of(value) if "=" in value else []
        if not inner or not (kind := _ARRAY_FILES.full(inner[0].name[:3])):
            return value
        copy = self._files.copy(inner[0].value, binary=kind != "file")
        return " ".join(map(str, [Argument(kind, copy), *map(_with_plain_name, inner[1:])]))


def _with_plain_name(argument: Argument) -> Argument:
    if not re.fullmatch(r"\w*", argument.name):
        raise ScriptError(f"'{argument.name}' is not the name of an argument")
    return argument


def lines_of(path: Path) -> Iterator[tuple[int, str]]:
    """A block comment takes whole lines, and ends with its file."""
    in_comment = False
    for number, line in enumerate(read_text(path).split("\n"), 1):
        in_comment = in_comment or line.lstrip().startswith("/*")
        if in_comment:
            in_comment = "*/" not in line
        else:
            yield number, _ODD_SPACES.sub(" ", line)
