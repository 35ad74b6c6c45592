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
    """Begin the audit of a notebook such as "01", as `report.start` begins a notebook.

    By itself, an audit checks its parameters by the notebook's `RULES`, and adds its
    files to the notebook's folder. Run by the notebook, it takes that one's parameters
    and continues its run.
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

    Pass the notebook's `globals()`. Nothing is shown: the audit's claims and files join
    the run's, and its executed copy is `<notebook>.audit.ipynb` among them.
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
