import functools
from pathlib import Path

import matplotlib
import pytest

from locnb import _notebooks

matplotlib.use("Agg")


@pytest.fixture(scope="session")
def definitions():
    """Load a notebook's `definition` cells as a module."""
    return functools.cache(_notebooks.definitions)


@pytest.fixture(scope="session")
def public_data():
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public benchmark instances are not at ../shared/data")
    return folder
