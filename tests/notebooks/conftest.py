import contextlib
import io

import matplotlib.pyplot as plt
import pytest
from IPython.utils.capture import capture_output

from locnb import papers
from locnb._core import notebooks
from locnb.cli import _sections


@pytest.fixture(scope="session")
def run_sections():
    """Run a notebook's sections. Returns its variables, and all the text it showed.

    The loaded definitions stand in for their cells, so that they compile once.
    """

    def run(name, sections, folder, **parameters):
        cells = _sections.cut(notebooks.read(notebooks.find(name))["cells"], sections)
        namespace = dict(vars(papers.load(name)))
        given = {"output_dir": str(folder), "audit": False, **parameters}
        with capture_output() as shown, plt.rc_context():
            for cell in cells:
                tags = cell["metadata"]["tags"]
                if cell["cell_type"] == "code" and "definition" not in tags:
                    exec(cell["source"], namespace)
                if "parameters" in tags:
                    namespace |= given
        plt.close("all")
        return namespace, shown.stdout

    return run


@pytest.fixture(scope="session")
def feedback():
    """What an exercise's check prints, with nothing run before it but the definitions.

    Without answers, it checks the notebook's own solution.
    """

    def check(name, number, *answers):
        stubs, solutions = (
            [
                cell["source"]
                for cell in notebooks.read(notebooks.find(name))["cells"]
                if tag in cell["metadata"]["tags"] and cell["cell_type"] == "code"
            ]
            for tag in ("exercise", "solution")
        )
        namespace = dict(vars(papers.load(name)))
        with contextlib.redirect_stdout(io.StringIO()):
            exec(stubs[number - 1], namespace)
        with contextlib.redirect_stdout(io.StringIO()) as said, plt.rc_context():
            if answers:
                namespace[f"check_{number}"](*answers)
            else:
                exec(solutions[number - 1], namespace)
        plt.close("all")
        return said.getvalue()

    return check
