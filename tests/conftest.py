import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def shared_data():
    folder = os.environ.get("FEEDERSIM_TEST_DATA")
    if not folder:
        pytest.skip("FEEDERSIM_TEST_DATA does not name the folder of third-party test files")
    return Path(folder)
