"""The package stays a place in which a newcomer can find their way."""

import ast
import re
from collections import Counter

from tests.builders import ROOT

PACKAGE = ROOT / "feedersim"
MODULES = sorted(path for path in PACKAGE.rglob("*.py") if path.name != "__init__.py")


def test_no_folder_but_the_commands_has_more_than_18_modules():
    counts = Counter(path.parent for path in MODULES if path.parent.name != "cli")
    assert max(counts.values()) <= 18, counts.most_common(1)


def test_no_two_classes_share_a_name():
    names = Counter(
        node.name
        for path in MODULES
        for node in ast.parse(path.read_text("utf-8")).body
        if isinstance(node, ast.ClassDef) and not node.name.startswith("_")
    )
    # The scapy layer and the scheme's `goose` settings both have their released names.
    assert [name for name, count in names.items() if count > 1] == ["Goose"]


def test_only_the_grid_knows_how_an_end_is_numbered():
    packing = re.compile(r"edge_bus|edge_branch|end_and_pole|pole_of|\b(end|edge) (//|%|\^) \d")
    users = [path for path in MODULES if packing.search(path.read_text("utf-8"))]
    assert {path.relative_to(PACKAGE).parts[0] for path in users} == {"grid"}


def test_no_run_forgets_the_operating_case_of_its_scenario():
    """The property has the link alone. `played_scheme` adds the case."""
    users = {path.name for path in MODULES if ".scheme_as_played" in path.read_text("utf-8")}
    assert users == {"case.py"}
