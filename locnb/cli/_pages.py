"""Executed notebooks as linked web pages."""

from __future__ import annotations

import html
import warnings
from pathlib import Path, PurePosixPath
from urllib.parse import quote

import nbformat
from jinja2 import DictLoader
from nbconvert import HTMLExporter

from locnb._core import verdicts, writing
from locnb.cli import _links

# What JupyterLab folds stays folded. A page cannot run the ipywidgets slider in copies
# of 0.1's and 0.2's notebook 06, and a static figure stands beside it.
_TEMPLATE = """{% extends 'lab/index.html.j2' %}
{% block extra_css %}<style>
  main, nav { max-width: 62rem; margin: auto; }
  nav, summary { font-family: sans-serif; padding: .4rem; color: #666; }
  nav a { color: #0072B2; }
  summary { cursor: pointer; }
  main > details > summary { margin-left: 4.5rem; font-size: 85%; }
</style>{% endblock %}
{% block body_header %}{{ super() }}
<nav><a href="../index.html">Index</a></nav>{% endblock %}
{% block codecell %}
  {% if 'solution' in cell.metadata.get('tags', []) %}
    <details><summary>Solution</summary>{{ super() }}</details>
  {% elif cell.metadata.get('jupyter', {}).get('source_hidden') and not cell.outputs %}
    {% set title = cell.source.partition('\\n')[0].lstrip('# ') %}
    <details><summary>{{ title | e }}</summary>{{ super() }}</details>
  {% else %}{{ super() }}{% endif %}
{% endblock %}
{% block data_png %}
  {% set alt = output.data.get('text/plain', '') | unescape | forceescape %}
  {{ super() | string | replace('<img ', '<img alt="' ~ alt ~ '" ', 1) }}
{% endblock %}
{% block data_widget_view %}{% endblock %}
"""
_INDEX = """<!DOCTYPE html>
<html lang="en"><meta charset="utf-8"><title>locnb</title>
<body style="font: 1rem/1.5 sans-serif; max-width: 46rem; margin: 3rem auto">
<h1>Location under uncertainty</h1>
{}
</body></html>
"""
_PARTS = {"": "", ".audit": " (the audit)", ".only": " (some sections)"}


def _relinked(text: str, part: str, pages: set[str]) -> str:
    """Point each link to a notebook at its page. Drop other links into the project."""

    def rewrite(link: _links.Link) -> str:
        path, leads_up = PurePosixPath(link.path), link.path.startswith("../")
        if path.suffix != ".ipynb":
            return link.words if leads_up else link.to(link.path + link.anchor)
        to_audit = path.parent.name == "audits" or (part == ".audit" and not leads_up)
        page = f"{path.stem}/{path.stem}{'.audit' if to_audit else ''}.html"
        return link.to(f"../{page}") if page in pages else link.words

    return _links.rewritten(text, rewrite)


def write(output: Path) -> Path:
    """Write a page beside each executed notebook. Returns the path of an index."""
    executed = {
        f"{folder.name}/{folder.name}{part}.html": (folder.name, part)
        for folder in sorted(output.iterdir())
        for part in _PARTS
        if (folder / f"{folder.name}{part}.ipynb").exists()
    }
    exporter = HTMLExporter(
        extra_loaders=[DictLoader({"page.j2": _TEMPLATE})],
        template_file="page.j2",
        filters={"unescape": html.unescape},
    )
    files, entries = {}, []
    for address, (name, part) in executed.items():
        notebook = nbformat.read((output / address).with_suffix(".ipynb"), 4)
        notebook.metadata.pop("widgets", None)
        prose = [cell for cell in notebook.cells if cell.cell_type == "markdown"]
        for cell in prose:
            cell.source = _relinked(cell.source, part, set(executed))
        title = name
        if prose and not part:
            title = prose[0].source.partition("\n")[0].lstrip("# ")
        title = notebook.metadata.title = title + _PARTS[part]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            page, _ = exporter.from_notebook_node(
                notebook, {"metadata": {"name": name}}
            )
        files[output / address] = page.encode()
        link = f'<a href="{quote(address)}">{html.escape(title)}</a>'
        summary = "" if part else verdicts.summary(output / name)
        entries.append(f"<p>{link}<br><small>{summary}</small></p>")
    writing.write(
        files | {output / "index.html": _INDEX.format("\n".join(entries)).encode()}
    )
    return output / "index.html"
