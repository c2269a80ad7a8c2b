"""What the page asks for each study, as arguments of its function and as flags of its command."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from feedersim.files.errors import InputError, Problem
from feedersim.model import defaults

_OWN_LINK = "The scheme's own"


def _words(text: str) -> list[str]:
    return [word.strip() for word in text.split(",") if word.strip()]


def _numbers(text: str) -> list[float]:
    return [float(word) for word in _words(text)]


_EXPECTED: dict[Callable[[str], Any], str] = {
    float: "a number such as 0.5",
    int: "a whole number",
    _numbers: "ohms like 0,10,1000",
}


class StudyOption(NamedTuple):
    key: str  # the argument
    label: str
    read: Callable[[str], Any]
    default: str  # what holds while the field is empty
    choices: tuple[str, ...] = ()

    def flags(self, text: str) -> list[str]:
        if self.key == "links":
            return [part for link in _words(text) for part in ("--link", link)]
        return [f"--{self.key.replace('_', '-')}", text]


class StudyForm(NamedTuple):
    question: str
    options: tuple[StudyOption, ...]

    def _given(self, texts: Mapping[str, str]) -> Iterator[tuple[StudyOption, str]]:
        return ((each, texts[each.key]) for each in self.options if texts.get(each.key))

    def arguments(self, texts: Mapping[str, str]) -> dict[str, Any]:
        found, problems = {}, []
        for option, text in self._given(texts):
            try:
                found[option.key] = option.read(text)
            except ValueError:
                message = f"'{text}' cannot be used; write {_EXPECTED[option.read]}"
                problems.append(Problem(option.key, None, "", message))
        if problems:
            raise InputError(problems)
        return found

    def flags(self, texts: Mapping[str, str]) -> list[str]:
        return [flag for option, text in self._given(texts) for flag in option.flags(text)]


_LINK = StudyOption("link", "Link", str, _OWN_LINK)
_POSITIONS = StudyOption("positions", "Places on each line", int, str(defaults.POSITIONS))
_RESISTANCES = StudyOption("resistances", "Fault resistances (Ω)", _numbers, "0")
_CASE = StudyOption("case", "Operating case", str, "normal")
_RISK = StudyOption("target_risk", "Target risk", float, f"{defaults.TARGET_RISK:g}")

STUDIES = {
    "check": StudyForm(
        "Do the settings meet every criterion, in every operating case?",
        (StudyOption("margin_ms", "Required margin (ms)", float, "0"), _LINK),
    ),
    "grade": StudyForm(
        "Which are the fastest settings that meet every criterion?",
        (
            StudyOption("margin_ms", "Margin (ms)", float, f"{defaults.GRADING_MARGIN_MS:g}"),
            StudyOption("least_delay_s", "Least delay (s)", float, "0"),
            StudyOption("longest_s", "Longest fault (s)", float, f"{defaults.LONGEST_S:g}"),
            StudyOption("link", "Also accelerate over", str, "No new link"),
            StudyOption("style", "Style", str, "absence", ("absence", "permissive", "blocking")),
            _RISK,
        ),
    ),
    "sweep": StudyForm(
        "Where does the scheme trip the wrong device, clear too slowly, or miss a fault?",
        (
            _POSITIONS,
            _RESISTANCES,
            StudyOption(
                "failures", "Fail each device's", _words, "none", ("protection", "breaker")
            ),
            _LINK,
            _CASE,
        ),
    ),
    "latency": StudyForm(
        "How often does each link cause a wrong trip, and what must its operator guarantee?",
        (
            StudyOption("links", "Links, such as 5g, 4g", _words, "Every profile"),
            StudyOption("runs", "Plain runs a link", int, str(defaults.LATENCY_RUNS)),
            _RISK,
            _POSITIONS,
            _RESISTANCES,
            _CASE,
        ),
    ),
    "reliability": StudyForm(
        "How often and for how long are customers without supply?",
        (_LINK, _POSITIONS, StudyOption("years", "Years to simulate", int, "0")),
    ),
}
