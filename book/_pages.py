"""The book's sources, all in one folder: the README, notebooks, results and manual."""

from __future__ import annotations

import base64
import hashlib
import html
import json
import shutil
from collections.abc import Iterable
from pathlib import Path

import nbformat
import pandas as pd
from PIL import Image

from book import _reference
from locnb._core import notebooks, verdicts
from locnb.cli import _links

ROOT = Path(__file__).resolve().parents[1]
_MANUAL = (
    "running verdicts planner data interface comparing methods performance teaching "
    "extending"
)


def _contents(caption: str, pages: Iterable[str], hidden: bool = True) -> str:
    options = ":hidden:" if hidden else ":maxdepth: 1"
    options += f"\n:caption: {caption}" if caption else ""
    return "\n".join(["\n```{toctree}", options, "", *pages, "```\n"])


def _title(notebook: Path) -> str:
    return nbformat.read(notebook, 4).cells[0].source.partition("\n")[0].lstrip("# ")


def _image(file: str, caption: str, width: int | None = None) -> str:
    alt = json.dumps(html.unescape(caption), ensure_ascii=False)
    options = f":alt: {alt}" + (f"\n:width: {width}" if width else "")
    return f"```{{image}} {file}\n{options}\n```"


class Book:
    def __init__(self, folder: Path) -> None:
        self.folder, self.notebooks = folder, notebooks.shipped()
        self.manual = {
            ROOT / f"docs/{page}.md": f"{page}.md" for page in _MANUAL.split()
        }
        self.manual[ROOT / "data/README.md"] = "data_sources.md"
        self.manual[ROOT / "CHANGELOG.md"] = "changelog.md"
        #: The page that each of the project's files becomes.
        self.pages = self.manual | {path: path.name for path in self.notebooks.values()}
        self.audits = {
            path: f"{name}_audit.ipynb"
            for name, path in notebooks.shipped("audits").items()
        }
        self.pages |= self.audits
        self.pages |= {ROOT / "README.md": "index.md", ROOT / "figures": "full.md"}
        for module in _reference.MODULES:
            code = ROOT.joinpath(*module.split("."))
            file = code / "__init__.py" if code.is_dir() else code.with_suffix(".py")
            self.pages[file] = f"{module}.md"

    def _target(self, path: Path) -> str:
        """A file's page, or else a copy of it to show or download."""
        if path in self.pages:
            return self.pages[path]
        if not path.is_dir():
            return self._copied(path)
        if path.is_relative_to(ROOT / "figures"):
            return f"{path.relative_to(ROOT / 'figures').parts[0]}_full.md"
        return self._listing(path)

    def _listing(self, folder: Path) -> str:
        """A page from which to download a folder's files."""
        title = folder.relative_to(ROOT).as_posix()
        lines = ["---\norphan: true\n---", f"# The folder {title}\n"]
        for path in sorted(folder.rglob("*.*")):
            if path.is_file() and path.suffix != ".pyc":
                name = path.relative_to(folder).as_posix()
                lines.append(f"- {{download}}`{name} <{self._copied(path)}>`")
        page = f"folder_{title.replace('/', '_')}.md"
        self._write(page, "\n".join(lines))
        return page

    def _copied(self, path: Path) -> str:
        name = Path("files", path.relative_to(ROOT))
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(path, self.folder / name)
        return name.as_posix()

    def _relinked(self, text: str, origin: Path) -> str:
        def rewrite(link: _links.Link) -> str:
            path = link.path and self._target((origin.parent / link.path).resolve())
            return link.to(path + link.anchor.lower())

        return _links.rewritten(text, rewrite)

    def _write(self, name: str, text: str) -> None:
        (self.folder / name).write_text(text, encoding="utf-8")

    def _output(self, output: nbformat.NotebookNode, origin: Path) -> None:
        """MyST-NB gives all of a cell's figures one alt text, so we place them."""
        data = output.get("data", {})
        if "text/markdown" in data:
            data["text/markdown"] = self._relinked(data["text/markdown"], origin)
        if "image/png" in data:
            png = base64.b64decode(data.pop("image/png"))
            file = f"{hashlib.sha256(png).hexdigest()[:16]}.png"
            (self.folder / file).write_bytes(png)
            width = output.metadata.get("image/png", {}).get("width")
            data["text/markdown"] = _image(file, data["text/plain"], width)

    def _notebook(self, path: Path) -> None:
        notebook = nbformat.read(path, 4)
        for cell in notebook.cells:
            tags = cell.metadata.setdefault("tags", [])
            if cell.cell_type == "markdown":
                cell.source = self._relinked(cell.source, path)
                continue
            for output in cell.outputs:
                self._output(output, path)
            if "solution" in tags:
                tags.append("hide-cell")
                cell.metadata.mystnb = {"code_prompt_show": "Show a solution"}
            elif cell.metadata.get("jupyter", {}).get("source_hidden"):
                tags.append("hide-input")
                purpose = cell.source.partition("\n")[0].strip("# .")
                cell.metadata.mystnb = {"code_prompt_show": f"Code: {purpose}"}
        note = "This page shows the **quick** profile."
        if (ROOT / "figures" / path.stem).is_dir():
            note += (
                f" See the [full experiment's tables and figures]({path.stem}_full.md)."
            )
        note += f" {{download}}`Download the notebook <{self._copied(path)}>`."
        title, _, rest = notebook.cells[0].source.partition("\n")
        notebook.cells[0].source = f"{title}\n\n```{{note}}\n{note}\n```\n{rest}"
        nbformat.write(notebook, self.folder / self.pages[path])

    def _experiment(self, folder: Path) -> str:
        notebook = self.notebooks[folder.name]
        parts = [
            f"# {_title(notebook)} The full experiment",
            f"This page shows the **paper** profile. [The notebook]({notebook.name}) "
            "explains each table and figure.",
        ]
        if claims := verdicts.read(folder):
            parts[-1] += f" [Its audit]({folder.name}_audit.ipynb) argues each verdict."
            columns = "item claim verdict reading finding support reason"
            table = pd.DataFrame(claims, columns=columns.split()).to_html(
                index=False, classes="table", justify="left"
            )
            parts += ["## Claims", verdicts.counted(claims)]
            parts.append(f'<div class="claims">{table}</div>')

        def listed(pattern: str) -> list[tuple[str, str]]:
            paths = sorted(folder.glob(pattern))
            names = [path.stem.replace("_", " ").capitalize() for path in paths]
            return list(zip(names, map(self._copied, paths)))

        for heading, kind in [("Tables", "tables"), ("Every run", "runs")]:
            if files := listed(f"{kind}/*.csv"):
                links = (f"- {{download}}`{name} <{file}>`" for name, file in files)
                parts += [f"## {heading}", "\n".join(links)]
        parts.append("## Figures")
        for name, file in listed("figures/*.png"):
            with Image.open(self.folder / file) as png:
                caption = png.info.get("Description", "")
            parts += [f"### {name}", _image(file, caption or name), caption]
        self._write(f"{folder.name}_full.md", "\n\n".join(parts))
        return f"{folder.name}_full"

    def write(self) -> None:
        self.folder.mkdir()
        for path in [*self.notebooks.values(), *self.audits]:
            self._notebook(path)
        for path, name in self.manual.items():
            self._write(name, self._relinked(path.read_text("utf-8"), path))
        full = map(self._experiment, sorted((ROOT / "figures").glob("*/")))
        self._write("full.md", "# The full experiments\n" + _contents("", full, False))
        reference = _reference.Reference()
        for module in _reference.MODULES:
            self._write(f"{module}.md", reference.page(module))
        self._write("api.md", reference.index() + _contents("", _reference.MODULES))
        readme = ROOT / "README.md"
        self._write(
            "index.md",
            self._relinked(readme.read_text("utf-8"), readme)
            + _contents("Notebooks", self.notebooks)
            + _contents("Audits", [*self.audits.values(), "full"])
            + _contents("Manual", [*self.manual.values(), "api"]),
        )
