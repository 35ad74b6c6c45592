"""JupyterLab, under `make lab` and in a student's copy."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
import reading
from playwright.sync_api import expect
from serving import served

from locnb._core import notebooks
from locnb.cli import _copy

ROOT, BIN = Path(__file__).parents[2], Path(sys.executable).parent
FIRST = "notebooks/00_start_here.ipynb"
CURRENT = "jupyterapp.shell.currentWidget"
LOCAL = ".jp-RenderedMarkdown a[href^='http://127.0.0.1']"


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    """The project's files in a scratch folder, since JupyterLab writes among them."""
    folder = tmp_path_factory.mktemp("checkout")
    skipped = shutil.ignore_patterns(".*", "site", "output", "__pycache__")
    shutil.copytree(ROOT, folder, ignore=skipped, dirs_exist_ok=True)
    (folder / ".venv").symlink_to(BIN.parent)
    return folder


@pytest.fixture(scope="module")
def make_lab(checkout, tmp_path_factory):
    command = ["make", "--assume-old=.venv/ready", "lab", "ARGS="]  # installs nothing
    with served(command, checkout, tmp_path_factory.mktemp("home")) as address:
        yield address


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """The variables under which `locnb` is that of a wheel."""
    folder = tmp_path_factory.mktemp("wheel")
    run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], ROOT)
    zipfile.ZipFile(next(folder.glob("*.whl"))).extractall(folder)
    return {"PYTHONPATH": str(folder), "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}


def run(command, folder, **variables):
    environment = os.environ | variables
    return subprocess.check_output(
        command, cwd=folder, env=environment, text=True, timeout=300
    )


class Lab:
    def __init__(self, page, address, first=FIRST):
        self.page = page
        page.goto(address)
        self.wait_for(first)

    @property
    def document(self):
        """The tab in front."""
        name = self.page.evaluate(f"{CURRENT}.id")
        return self.page.locator(f"[id='{name}']")

    def do(self, command, **arguments):
        start = "([name, given]) => { jupyterapp.commands.execute(name, given) }"
        self.page.evaluate(start, [command, arguments])

    def wait_for(self, path):
        shown = f"window.jupyterapp && {CURRENT}?.context?.path == path"
        ready = f"path => {shown} && {CURRENT}.isRevealed"
        self.page.wait_for_function(
            f"{ready} || document.querySelector('.jp-Dialog')", arg=path
        )
        assert not self.page.locator(".jp-Dialog").all_inner_texts(), path
        if path.endswith((".md", ".ipynb")):  # rendered, and not as source
            expect(self.document.locator("h1").first).to_be_attached()
        if path.endswith(".ipynb"):
            drawn = "cell => cell.model.type != 'markdown' || cell.node.querySelector"
            drawn += "('.jp-MarkdownOutput > *')"
            self.page.wait_for_function(f"{CURRENT}.content.widgets.every({drawn})")

    def open(self, path):
        self.do("docmanager:open", path=path)
        self.wait_for(path)

    def close(self):
        """Without asking whether to save it. Its kernel ends too."""
        end = "tab.context.sessionContext.shutdown().finally(() => tab.dispose())"
        tab = self.document
        self.page.evaluate(f"() => {{ const tab = {CURRENT}; {end} }}")
        expect(tab).to_have_count(0)

    def run_all(self):
        # JupyterLab skips the cells that are run while its kernel starts.
        session = f"{CURRENT}.sessionContext"
        ready = f"{session}.isReady && {session}.kernelDisplayStatus == 'idle'"
        self.page.wait_for_function(ready)
        self.do("notebook:clear-all-cell-outputs")
        expect(self.document.locator(".jp-OutputArea-output")).to_have_count(0)
        self.page.evaluate(
            "() => { jupyterapp.commands.execute('notebook:run-all-cells')"
            ".finally(() => window.finished = true) }"
        )
        self.page.wait_for_function("window.finished", timeout=900_000)
        errors = "[data-mime-type='application/vnd.jupyter.stderr']"
        assert not self.document.locator(errors, has_text="Error").all_inner_texts()
        cells = f"[...{CURRENT}.model.cells].filter(cell => cell.type == 'code')"
        assert all(self.page.evaluate(f"{cells}.map(cell => cell.executionCount)"))

    def at_heading(self, anchor):
        name = anchor.removeprefix("#")
        heading = self.document.locator(f'[data-jupyter-id="{name}"], [id="{name}"]')
        expect(heading.first).to_be_in_viewport(timeout=20_000)

    def follow_links(self, path, root, seen):
        """Click each link to somewhere new, and go on from there."""
        seen.add((path, ""))
        unfold = "all => all.forEach(one => one.open = true)"
        self.document.locator("details").evaluate_all(unfold)
        # JupyterLab takes a link over only after it has drawn it.
        waiting = ".jp-RenderedMarkdown a[href]:not([href^='http'], [href^='#'])"
        expect(self.document.locator(waiting)).to_have_count(0)
        self.page.wait_for_function(
            f"[...{CURRENT}.node.querySelectorAll('img')].every(i => i.naturalWidth)"
        )
        inner = ".jp-RenderedMarkdown a[href^='#']:not(.jp-InternalAnchorLink)"
        for link in self.document.locator(inner).all():
            link.click()
            self.at_heading(link.get_attribute("href"))
        for link in self.document.locator(LOCAL).all():
            address = urlsplit(link.get_attribute("href"))
            target = unquote(address.path).removeprefix("/files/").rstrip("/")
            anchor = address.fragment
            if (target, anchor) in seen:
                continue
            explored = (target, "") in seen
            seen |= {(target, anchor), (target, "")}
            assert (root / target).exists(), f"{path} links to {target}"
            link.click()
            if (root / target).is_dir():
                names = self.page.locator("#filebrowser .jp-DirListing-itemText")
                inside = min(file.name for file in (root / target).glob("[!.]*"))
                expect(names.filter(has_text=inside).first).to_be_visible()
                continue
            self.wait_for(target)
            if anchor:
                self.at_heading(anchor)
            if not explored:
                self.follow_links(target, root, seen)
                self.close()
            self.open(path)
        return {target for target, _ in seen}


def test_make_lab_opens_00_and_every_link_leads_somewhere(page, make_lab, checkout):
    lab, seen = Lab(page, make_lab), set()
    lab.follow_links(FIRST, checkout, seen)
    lab.open("README.md")  # as by a double click, and so with the default viewer
    reached = lab.follow_links("README.md", checkout, seen)
    files = [*checkout.glob("notebooks/**/[0-9]*.ipynb"), *checkout.glob("docs/*.md")]
    expected = {file.relative_to(checkout).as_posix() for file in files}
    assert {name for name in expected if "checkpoint" not in name} <= reached


@pytest.mark.parametrize("name", notebooks.shipped())
def test_a_notebook_reads_and_plays_before_any_cell_is_run(page, make_lab, name):
    lab, path = Lab(page, make_lab), notebooks.find(name)
    lab.open(f"notebooks/{name}.ipynb")
    shown = lab.document
    reading.open_each_hint(shown, path)
    expect(shown.locator(".jp-MarkdownOutput", has_text="$")).to_have_count(0)
    assert not shown.locator("mjx-merror").count()
    folded = shown.locator(".jp-InputPlaceholder", has_text="# Solution")
    expect(folded).to_have_count(reading.tagged(path, "solution"))
    too_wide = (
        "tables => tables.filter(t => t.offsetWidth > t.parentElement.offsetWidth)"
        ".map(t => t.innerText)"
    )
    assert shown.locator("table").evaluate_all(too_wide) == []
    if name in reading.WITH_SLIDERS:
        reading.move_each_slider(shown)
    lab.close()


def test_a_strangers_notebook_is_not_trusted_and_its_slider_works_once_run(
    page, checkout, tmp_path
):
    theirs = tmp_path / "theirs" / FIRST
    theirs.parent.mkdir(parents=True)
    text = (checkout / FIRST).read_text("utf-8")
    theirs.write_text(text.replace('"# ', '"# Their ', 1), "utf-8")
    with served([BIN / "locnb", "lab"], tmp_path / "theirs", tmp_path) as address:
        lab = Lab(page, address)
        slider = lab.document.locator(".locnb-slider")
        expect(slider.locator("input")).to_be_disabled()
        expect(slider.get_by_text("The slider works once you run")).to_be_visible()
        assert slider.locator("img:visible").count() == 1
        lab.run_all()
        reading.move_each_slider(lab.document)


def test_notebook_07_runs_on_the_path_that_its_text_gives(page, make_lab, checkout):
    lab = Lab(page, make_lab)
    lab.open("notebooks/07_your_own_data.ipynb")
    text = lab.document.locator(".jp-MarkdownOutput").first.inner_text()
    path = re.search(r"\S*/firm\.xlsx", text)[0]
    page.evaluate(
        f"""more => {{
            const cell = [...{CURRENT}.model.cells].find(
                cell => cell.getMetadata('tags')?.includes('parameters')).sharedModel;
            cell.setSource(cell.getSource() + more);
        }}""",
        f"\ncustomers = {path!r}\np = None\nunit_cost = 0.2",
    )
    lab.run_all()
    outputs = lab.document.locator(".jp-OutputArea-output")
    expect(outputs.filter(has_text="Leeds").first).to_be_attached()
    assert (checkout / "notebooks/output/07_your_own_data/report.html").exists()
    lab.close()


def test_a_students_copy_opens_as_its_message_says(page, wheel, tmp_path):
    said = run(["locnb", "copy", "my course", "--student"], tmp_path, **wheel)
    command = shlex.split(re.search("`(.*)`", said)[1])
    folder, ours = tmp_path / "my course", _copy.files(student=True)
    assert [name for name in ours if (folder / name).read_bytes() != ours[name]] == []
    # One paper stands for all. test_links.py checks that every target is there.
    others = [
        name for name in ours if name.suffix == ".ipynb" and "02" not in name.stem
    ]
    seen = {(name.as_posix(), "") for name in others}
    with served(command, tmp_path, tmp_path, **wheel) as address:
        lab = Lab(page, address)
        reading.move_each_slider(lab.document)
        reached = lab.follow_links(FIRST, folder, seen)
    assert {"docs/verdicts.md", "notebooks/audits/02_p_median.ipynb"} <= reached


def test_an_assignment_needs_nothing_outside_its_folder(page, wheel, tmp_path):
    run(["locnb", "copy", ".", "--nbgrader"], tmp_path, **wheel)
    config = {"JUPYTER_CONFIG_DIR": str(tmp_path), "JUPYTER_DATA_DIR": str(tmp_path)}
    run(["nbgrader", "generate_assignment", "02_p_median"], tmp_path, **wheel, **config)
    folder, name = tmp_path / "release/02_p_median", "02_p_median.ipynb"
    with served([BIN / "jupyter", "lab", name], folder, tmp_path) as address:
        reached = Lab(page, address, name).follow_links(name, folder, set())
    assert "docs/verdicts.md" in reached
