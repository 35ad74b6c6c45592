"""What the tests and the package's own examples both need."""

import signal
from pathlib import Path

import matplotlib
import pytest

matplotlib.use("Agg")
# A shell's background job ignores SIGINT, and the tests of Ctrl-C would wait for ever.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_ignore_collect(collection_path: Path) -> bool | None:
    """The search for examples would import the tests that need other extras."""
    in_tests = collection_path.is_relative_to(Path(__file__).with_name("tests"))
    is_other = collection_path.suffix == ".py" and collection_path.name[:5] != "test_"
    return (in_tests and is_other) or None


@pytest.fixture(autouse=True)
def _examples_run_in_an_empty_folder(request: pytest.FixtureRequest) -> None:
    if isinstance(request.node, pytest.DoctestItem):
        folder = request.getfixturevalue("tmp_path")
        request.getfixturevalue("monkeypatch").chdir(folder)
