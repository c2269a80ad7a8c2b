"""A line of a script as names and values, and back."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

_QUOTES = ('""', "''", "()", "[]", "{}")
_QUOTED = "|".join(rf"\{pair[0]}([^\{pair[1]}]*)\{pair[1]}?" for pair in _QUOTES)
_TOKEN = re.compile(rf"(?:{_QUOTED}|((?:[^ \t,=!/]|/(?!/))*))[ \t]*([,=]?)[ \t]*")
_PLAIN = re.compile(r"[\w.+\-]+")
_VARIABLE = re.compile(r"(?<![^\s,|=])@[^\s,|.^]+")
_MAX_NESTING = 16
_MAX_VALUE_LETTERS = 10_000_000


class ScriptError(Exception):
    """What is wrong with a line. Its reader adds the file and the number."""


class Argument(NamedTuple):
    name: str  # empty if its position tells what it is
    value: str

    def __str__(self) -> str:
        """Quoted, so that the engine cannot find a second argument in it."""
        text = self.value
        if not _PLAIN.fullmatch(text):
            pair = next((each for each in _QUOTES if each[1] not in text), None)
            if pair is None:
                raise ScriptError("a value has every kind of quote in it; take one kind out")
            text = f"{pair[0]}{text}{pair[1]}"
        return f"{self.name}={text}" if self.name else text


def arguments_of(line: str) -> list[Argument]:
    """As in OpenDSS, a comment or an empty value ends the line."""
    found, name = [], ""
    for match in _TOKEN.finditer(line.lstrip(" \t")):
        *forms, delimiter = match.groups()
        text = next(each for each in forms if each is not None)
        if not text:
            break
        if delimiter == "=" and not name:
            name = text
        else:
            found.append(Argument(name, text))
            name = ""
    return found


def expanded(value: str, variables: Mapping[str, str]) -> str:
    """A variable may be defined by others, which count as they are when it is used."""
    for _ in range(_MAX_NESTING):
        used = [variables[key] for key in _VARIABLE.findall(value.lower()) if key in variables]
        if not used:
            return value
        if sum(map(len, used)) > _MAX_VALUE_LETTERS:
            break
        value = _VARIABLE.sub(lambda match: variables.get(match[0].lower(), match[0]), value)
    raise ScriptError("a variable here is defined by itself, or grows without end")


class Keywords:
    """Words in the engine's order. An abbreviation means the first one that begins with it."""

    def __init__(self, words: Sequence[str]) -> None:
        self.words = [word.lower() for word in words]
        backwards = list(enumerate(self.words))[::-1]
        self._index = {w[:size]: at for at, w in backwards for size in range(1, len(w))}
        self._index |= {word: at for at, word in backwards}

    def full(self, word: str) -> str | None:
        at = self._index.get(word.lower())
        return None if at is None else self.words[at]

    def named(self, arguments: Iterable[Argument]) -> list[Argument]:
        """Each with its full name, or with its own if that is unknown.

        A value without a name belongs to the word after the one before.
        """
        found, at = [], -1
        for name, value in arguments:
            at = self._index.get(name.lower(), len(self.words)) if name else at + 1
            found.append(Argument(self.words[at] if at < len(self.words) else name, value))
        return found
