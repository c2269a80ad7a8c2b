import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def tool():
    """Finds a system tool. Where it is missing the test is skipped, but in CI it fails."""

    def find(name):
        path = shutil.which(name, path=f"{os.environ.get('PATH', '')}{os.pathsep}/usr/sbin")
        if not path:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
        return path

    return find


@pytest.fixture
def shared_data():
    folder = os.environ.get("FEEDERSIM_TEST_DATA")
    if not folder:
        pytest.skip("FEEDERSIM_TEST_DATA does not name the folder of third-party test files")
    return Path(folder)
