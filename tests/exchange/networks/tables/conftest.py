import pytest

import feedersim


@pytest.fixture
def imported(tmp_path):
    """Imports texts as CSV files. `named` has those whose file names matter."""

    def read(*texts, encoding="utf-8", named=None, **flags):
        files = {f"table{n}": text for n, text in enumerate(texts)} | (named or {})
        paths = [tmp_path / f"{name}.csv" for name in files]
        for path, text in zip(paths, files.values(), strict=True):
            path.write_bytes(text.encode(encoding))
        return feedersim.import_network(paths, **flags)

    return read
