import os
import re
from pathlib import Path

import nbformat
import pytest
from hypothesis import HealthCheck, settings

from locnb import papers

_SEEDED = {
    "derandomize": True,
    "deadline": None,
    "database": None,
    "suppress_health_check": list(HealthCheck),
}
settings.register_profile("quick", max_examples=100, **_SEEDED)
# --hypothesis-profile thorough.
settings.register_profile("thorough", max_examples=5000, **_SEEDED)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def definitions():
    """Load a notebook's `definition` cells as a module."""
    return papers.load


@pytest.fixture(scope="session")
def public_data():
    beside = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("LOCNB_PUBLIC_DATA") or beside)
    if not folder.is_dir():
        pytest.skip("set LOCNB_PUBLIC_DATA to the public instances; see data/README.md")
    return folder


@pytest.fixture(scope="session")
def write_notebook():
    """Write a notebook with the common parameters, one more, and a cell of code."""
    common = (
        "profile='quick'; seed=0; output_dir='output'; workers=None; solver='HiGHS'; "
        "time_limit=5; "
    )
    kernel = {"name": "python3", "language": "python", "display_name": "Python 3"}

    def write(path, parameter, body):
        cell = nbformat.v4.new_code_cell
        cells = [
            cell(
                (common + parameter).replace("; ", "\n"),
                metadata={"tags": ["parameters"]},
            ),
            cell(body),
        ]
        nbformat.write(
            nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel}), path
        )

    return write


# Tests that need the same kernels share a worker, so that each kernel compiles once.
_GROUPS = {
    "p_median|planner|00_|02_|06_|07_|_02|_06": "p_median",
    "^locnb/(report|papers)/": "p_median",  # their examples solve one
    "hub_center|01_|_01|08_|test_lab": "hub_center",
    "freight_center|03_|_03": "freight_center",
    "network_design|04_|_04": "network_design",
    "hub_median|05_|_05": "hub_median",
}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """A notebook's cells, and the tests of one file, run in order on one worker."""
    for item in items if config.pluginmanager.hasplugin("xdist") else ():
        file = item.nodeid.partition("::")[0]
        about = (
            item.name.partition("-")[0] if file.endswith("test_lessons.py") else file
        )
        known = [name for words, name in _GROUPS.items() if re.search(words, about)]
        if file != "tests/course.py":
            item.add_marker(pytest.mark.xdist_group(known[0] if known else file))
