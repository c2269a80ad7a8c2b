from dataclasses import dataclass
from typing import Annotated

import pytest
import typer
from typer.testing import CliRunner

from feedersim.cli.command import command
from feedersim.cli.option_groups import OptionGroup
from tests.builders import cli, network, write


@dataclass(frozen=True)
class Limits(OptionGroup):
    low: Annotated[int, typer.Option(min=0, help="The lower limit.")] = 1
    high: Annotated[int, typer.Option("--top")] = 9


def invoke(*arguments):
    calls = []

    def count(name: str, *, step: int = 1, limits: Limits) -> None:
        calls.append((name, step, limits))

    app = typer.Typer()
    app.command()(command(count))
    return CliRunner().invoke(app, arguments), calls


def test_a_command_gets_its_group_filled_with_the_flags_and_the_defaults():
    _, calls = invoke("a", "--top", "5", "--step", "2")
    assert calls == [("a", 2, Limits(low=1, high=5))]


def test_the_flags_of_a_group_keep_their_help_and_their_limits():
    assert "The lower limit." in invoke("--help")[0].output
    result, calls = invoke("a", "--low", "-1")
    assert (result.exit_code, calls) == (2, [])


def test_a_flag_cannot_be_declared_by_both_a_command_and_its_group():
    def count(*, low: int = 0, limits: Limits) -> None: ...

    with pytest.raises(ValueError, match="duplicate parameter name: 'low'"):
        command(count)


def test_a_flood_of_errors_is_cut_short(tmp_path):
    net = network()
    net["buses"] |= {f"lone{number}": {"kv": 20} for number in range(250)}
    result = cli("faults", write(tmp_path / "net.yaml", net))
    assert result.exit_code == 2 and result.stderr.count("error: ") == 200
    assert "50 more are not shown" in result.stderr
