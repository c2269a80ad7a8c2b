"""From a function to a Typer command: option groups expanded, and bad input reported.

A parameter whose type is an `OptionGroup` stands for all the fields of that group. Typer sees one
flag for each field, and the function gets the group with the values filled in.
"""

import inspect
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Annotated, Any

import typer

from feedersim.cli.exit_status import BAD_INPUT
from feedersim.cli.option_groups import OptionGroup
from feedersim.cli.output import safe_text, show_line
from feedersim.files.errors import InputError, InputWarning
from feedersim.files.reading import text_encoding

_MOST_PROBLEMS = 200
_ENCODING = inspect.Parameter(
    "encoding",
    inspect.Parameter.KEYWORD_ONLY,
    default=None,
    annotation=Annotated[
        str | None,
        typer.Option(
            help="The encoding of input files that are not Unicode. The default is cp1250.",
            metavar="NAME",
        ),
    ],
)


def command(function: Callable[..., None], reads_files: bool = True) -> Callable[..., None]:
    """The callback to register with Typer. One that reads files also gains `--encoding`."""
    groups: dict[str, type[OptionGroup]] = {}
    parameters: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(function).parameters.items():
        if inspect.isclass(kind := parameter.annotation) and issubclass(kind, OptionGroup):
            groups[name] = kind
            parameters += inspect.signature(kind).parameters.values()
        else:
            parameters.append(parameter)
    if reads_files:
        parameters.append(_ENCODING)

    @wraps(function)
    def callback(**values: Any) -> None:
        with _reporting_problems(), text_encoding(values.pop("encoding", None)):
            filled = {
                name: group(**{key: values.pop(key) for key in inspect.signature(group).parameters})
                for name, group in groups.items()
            }
            function(**values, **filled)

    # Typer passes every value by keyword. It reads the signature, and the annotations too.
    callback.__dict__["__signature__"] = inspect.Signature(
        [each.replace(kind=inspect.Parameter.KEYWORD_ONLY) for each in parameters]
    )
    callback.__annotations__ = {each.name: each.annotation for each in parameters}
    return callback


@contextmanager
def _reporting_problems() -> Iterator[None]:
    """Turn bad input into messages and exit status 2, and print each warning once."""
    shown: set[str] = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            show_line(safe_text("warning: ", "yellow"), str(message), error=True)

    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = show
        try:
            yield
        except InputError as error:
            for problem in error.problems[:_MOST_PROBLEMS]:
                show_line(safe_text("error: ", "red"), str(problem), error=True)
            if (more := len(error.problems) - _MOST_PROBLEMS) > 0:
                show_line(f"Correct these first. {more:,} more are not shown.", error=True)
            raise typer.Exit(BAD_INPUT) from None
