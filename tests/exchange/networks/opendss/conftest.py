import pytest


@pytest.fixture
def write(tmp_path):
    """Writes a file below a folder of models, and gives its path."""

    def written(text, name="master.dss"):
        path = tmp_path / "models" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return path

    return written
