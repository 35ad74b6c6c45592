"""Every link leads to something that JupyterLab can open, in a checkout or a copy."""

import json
import os
import re
from pathlib import Path

import pytest

from locnb._core import notebooks
from locnb.cli import _links, main


def markdown(path):
    if path.suffix == ".md":
        return path.read_text("utf-8")
    parts = []
    for cell in json.loads(path.read_bytes())["cells"]:
        if cell["cell_type"] == "markdown":
            parts.append(cell["source"])
        for output in cell.get("outputs", ()):
            parts.append(output.get("data", {}).get("text/markdown", ""))
    return "\n\n".join(map("".join, parts))


def anchors(path):
    """As JupyterLab spells them. One with punctuation would fail on GitHub."""
    headings = re.findall(r"(?m)^#+ ([\w -]+)$", markdown(path).replace("`", ""))
    return {"#" + heading.replace(" ", "-") for heading in headings}


def links(text):
    found = []
    _links.rewritten(text, lambda link: found.append(link) or "")
    return found


def faults(root, pages):
    for page in pages:
        for link in links(markdown(page)):
            where = f"{page.relative_to(root)}: {link.path}{link.anchor}"
            target = Path(os.path.normpath(page.parent / (link.path or page.name)))
            if not (target.is_relative_to(root) and target.exists()):
                yield f"{where} is missing"
            elif target.suffix in (".xlsx", ".npz"):
                yield f"{where} does not open in JupyterLab; link to its folder"
            elif link.anchor and link.anchor not in (known := anchors(target)):
                meant = [one for one in known if one.lower() == link.anchor.lower()]
                yield f"{where} should end in {meant or 'a plain heading'}"


def check(root):
    patterns = "*.md *.ipynb docs/*.md data/*.md notebooks/*.ipynb notebooks/a*/*.ipynb"
    pages = [page for kind in patterns.split() for page in sorted(root.glob(kind))]
    found = list(faults(root, pages))
    assert pages and not found, "\n".join(found)


def test_in_the_project():
    check(notebooks.SHIPPED)


@pytest.mark.parametrize("kind", [[], ["--student"], ["--nbgrader"]])
def test_in_a_copy(tmp_path, kind):
    assert main(["copy", str(tmp_path), *kind]) == 0
    for root in list(tmp_path.glob("source/*")) or [tmp_path]:
        check(root)
    lesson = next(tmp_path.glob("**/02_p_median.ipynb"))
    assert "docs/verdicts.md)" in markdown(lesson)


def test_code_and_other_sites_are_not_rewritten():
    text = (
        "[`a`](a.md#A), ![b](b.png), [c](https://c.org), `f[k](x)`\n```\ng[0](y)\n```"
    )
    assert _links.rewritten(text, lambda link: link.words) == text.replace(
        "[`a`](a.md#A), ![b](b.png)", "`a`, b"
    )
