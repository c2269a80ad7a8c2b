"""Past each stated limit comes a refusal, within a cap on memory and processor time."""

import subprocess
import sys
import zipfile

import pytest

from tests.builders import kozarje

resource = pytest.importorskip("resource", reason="the caps need a POSIX system")

ALIASES = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(25))
CASES = {
    "size": ("faults", "yaml", lambda: "#" * (2**26 + 1), "64 MiB"),
    "nesting": ("faults", "yaml", lambda: "[" * 100_000, "32 levels"),
    "aliases": ("faults", "yaml", lambda: ALIASES, "aliases expand"),
    "buses": (
        "faults",
        "yaml",
        lambda: "format: 1\nbuses:\n" + "".join(f" b{n}: {{kv: 20}}\n" for n in range(100_001)),
        "at most 100000",
    ),
    "events": (
        "run",
        "yaml",
        lambda: (
            f"format: 1\nscheme: {kozarje('existing')}\nevents:\n"
            + "- fault: {line: Kozarje-T1}\n" * 10_001
        ),
        "at most 10000",
    ),
    "rows": ("import", "csv", lambda: "from,to,km\n" + "a,b,1\n" * 1_000_000, "200,000 rows"),
    "columns": ("import", "csv", lambda: "from,to,km\n" + "1," * 1_000_000, "100 columns"),
    "workbook": ("import", "xlsx", lambda: " " * (2**26 + 1), "64 MiB"),
}


def capped():
    resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
    resource.setrlimit(resource.RLIMIT_CPU, (60, 60))


@pytest.mark.parametrize("case", CASES)
def test_a_file_past_a_limit_is_refused(case, tmp_path):
    command, suffix, content, message = CASES[case]
    path = tmp_path / f"huge.{suffix}"
    if suffix == "xlsx":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("xl/sharedStrings.xml", content())
    else:
        path.write_text(content())
    output = ["-o", tmp_path / "out.yaml"] if command == "import" else []
    arguments = [sys.executable, "-m", "feedersim", command, path, *output]
    done = subprocess.run(arguments, capture_output=True, text=True, preexec_fn=capped, check=False)
    assert done.returncode == 2 and message in done.stderr, done.stderr[-500:]
