from pathlib import Path
from tempfile import mkdtemp

import pytest

from tests.workbench.serving import copy_kozarje, served


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """Shared, since it takes seconds to start. Beside its folder is one that it must not touch."""
    parent = tmp_path_factory.mktemp("workbench")
    copy_kozarje(parent / "outside")
    (parent / "served").mkdir()
    with served(parent / "served") as found:
        yield found


@pytest.fixture
def own(server):
    """A folder within the served one, with Kozarje, for one test alone."""
    return copy_kozarje(Path(mkdtemp(dir=server.folder)))
