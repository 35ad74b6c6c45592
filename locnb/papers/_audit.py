"""Run an audit: by itself, or as the last step of its notebook."""

from __future__ import annotations

import json
from typing import Any

from IPython.utils.capture import CapturedIO, capture_output

from locnb import report
from locnb._core import notebooks
from locnb.papers._load import as_defined, execute, load

#: The name under which a notebook hands its run to its audit.
_RUN = "__notebook_run__"


def start_audit(notebook: str, namespace: dict[str, Any]) -> report.Run:
    """Begin the audit of a notebook, as `report.start` begins a notebook.

    By itself, an audit checks its parameters by the notebook's `RULES`, and adds its
    files to the notebook's folder. Run by the notebook, it takes that one's parameters
    and continues its run.

    Args:
        notebook: a number such as "01", a name or a topic.
        namespace: the audit's `globals()`.

    Returns:
        The run on which to state the paper's claims.

    Raises:
        InputError: there is no such notebook, or a parameter is missing, misspelt or
            breaks its rule.

    Examples:
        Here a dict stands in for the parameters cell of audit 03.

        >>> from locnb import papers
        >>> rules = papers.load("03").RULES
        >>> values = {name: rule.paper for name, rule in rules.items()}
        >>> values |= dict(penalty=10, start="nearest", mutation="every", repaired=True)
        >>> values |= dict(profile="quick", seed=0, output_dir="output", workers=1)
        >>> run = papers.start_audit("03", values | dict(solver="HiGHS", time_limit=60))
        >>> run.name, run.as_published()
        ('03_freight_center', True)
    """
    if run := namespace.get(_RUN):
        namespace.update(run.parameters)
        return run
    rules = {
        name: rule for name, rule in load(notebook).RULES.items() if name != "audit"
    }
    run = report.start(notebooks.find(notebook).stem, namespace, **rules)
    run._sections = ["audit"]
    return run


def _outputs(captured: CapturedIO) -> list[dict[str, Any]]:
    outputs = [
        {"output_type": "display_data", "data": x.data, "metadata": x.metadata}
        for x in captured.outputs
    ]
    if captured.stdout:
        outputs += [
            {"output_type": "stream", "name": "stdout", "text": captured.stdout}
        ]
    return outputs


def run_audit(run: report.Run, namespace: dict[str, Any]) -> None:
    """Judge a running notebook's own definitions and parameters, by its audit.

    Nothing is shown. The audit's claims and files join the run's, and its executed copy
    is `<notebook>.audit.ipynb` among them.

    Args:
        namespace: the notebook's `globals()`.

    Raises:
        InputError: no audit has the run's name.

    Examples:
        This is the last cell of each paper's notebook, and works only there::

            if audit:
                papers.run_audit(run, globals())
            run.finish()
    """
    audit = notebooks.read(notebooks.find(f"audits/{run.name}"))
    code = [cell for cell in audit["cells"] if cell["cell_type"] == "code"]
    scope = {"__name__": "__main__", _RUN: run}
    with as_defined(run.name, namespace), run._auditing():
        for number, cell in enumerate(code, start=1):
            if "parameters" in cell["metadata"]["tags"]:
                lines = (f"{name} = {x!r}" for name, x in run.parameters.items())
                execute(cell["source"], f"audit {run.name}, parameters", scope)
                cell |= {"source": "\n".join(lines), "execution_count": number}
                continue
            with capture_output(stderr=False) as captured:  # progress bars pass
                execute(cell["source"], f"audit {run.name}, cell {number}", scope)
            cell |= {"outputs": _outputs(captured), "execution_count": number}
    audit["metadata"].pop("widgets", None)
    run.file(f"{run.name}.audit.ipynb", json.dumps(audit, indent=1).encode())
