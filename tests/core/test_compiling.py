"""The kernels' cache, on a package of two files."""

import importlib
import os
import shutil
import subprocess
import sys

import numba
import pytest

CALLEE = """
from locnb._core.compiling import inlined, kernel
OFFSET = 1

@kernel
def scaled(x):
    return 2 * x

@inlined
def raised(x):
    return x + 100
"""
CALLER = """
from locnb._core.compiling import kernel
from tiny.callee import OFFSET, raised, scaled

@kernel
def answer(x):
    return raised(scaled(x)) + OFFSET + 1000
"""


@pytest.fixture
def package(tmp_path, monkeypatch):
    folder = tmp_path / "tiny"
    folder.mkdir()
    (folder / "callee.py").write_text(CALLEE)
    (folder / "caller.py").write_text(CALLER)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)  # it misses quick edits
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    yield folder
    forget()


def forget():
    for name in ("tiny", "tiny.caller", "tiny.callee"):
        sys.modules.pop(name, None)


def fresh_kernel():
    forget()
    return importlib.import_module("tiny.caller").answer


def call():
    """What a new import answers for 10, and whether its code came from the cache."""
    answer = fresh_kernel()
    return answer(10), bool(answer.stats.cache_hits)


def call_in_a_new_process(package, **environment):
    code = "from tiny.caller import answer as f; print(f(10), bool(f.stats.cache_hits))"
    command = [sys.executable, "-B", "-c", code]
    return subprocess.check_output(
        command, cwd=package.parent, env=os.environ | environment, text=True
    )


def edit(file, old, new):
    file.write_text(file.read_text().replace(old, new))


@pytest.mark.parametrize(
    ("file", "old", "new", "expected"),
    [
        ("callee.py", "2 * x", "3 * x", 1131),
        ("callee.py", "x + 100", "x + 200", 1221),
        ("callee.py", "OFFSET = 1", "OFFSET = 5", 1125),
        ("caller.py", "1000", "2000", 2121),
    ],
)
def test_an_edit_is_seen_by_the_next_import(package, file, old, new, expected):
    assert [call(), call()] == [(1121, False), (1121, True)]
    edit(package / file, old, new)
    assert [call(), call()] == [(expected, False), (expected, True)]


def test_an_upgrade_that_keeps_sizes_and_dates_is_seen(package):
    assert call() == (1121, False)
    before = (package / "callee.py").stat()
    edit(package / "callee.py", "2 * x", "3 * x")
    os.utime(package / "callee.py", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert call_in_a_new_process(package) == "1131 False\n"


DAMAGE = {
    "empty": lambda content: b"",
    "truncated": lambda content: content[: len(content) // 2],
    "text": lambda content: b"not a cache",
    "zeros inside": lambda content: content[:-200] + bytes(50) + content[-150:],
    "one name": lambda content: content.replace(b"answer", b"ans\0er"),
}


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_is_healed(package, suffix, damage):
    call()
    files = list(package.glob(f"__pycache__/*.{suffix}"))
    assert len(files) == 2
    for file in files:
        file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert [call(), call()] == [(1121, False), (1121, True)]


def test_an_entry_under_the_name_of_another_is_not_run(package):
    answer = fresh_kernel()
    assert (answer(10), answer(0.25)) == (1121, 1101.5)
    for_integers, for_floats = sorted(package.glob("__pycache__/caller*.nbc"))
    shutil.copy(for_integers, for_floats)
    assert fresh_kernel()(0.25) == 1101.5


def test_no_folder_can_be_written_to(package):
    blocked = package / "__pycache__"
    blocked.touch()  # a file in a folder's place stops root too
    homes = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked))
    assert call_in_a_new_process(package, **homes) == "1121 False\n"
    assert not list(package.parent.rglob("*.nbi"))


def test_the_folder_is_lost_after_the_import(package):
    answer = fresh_kernel()
    shutil.rmtree(package / "__pycache__")
    (package / "__pycache__").touch()
    assert answer(10) == 1121


# Each leaves Numba itself at work, but as if a release had renamed what we build on.
RENAMED = {
    "a base class": (
        "import numba; numba.njit(lambda: 0)()  # its own modules take the old names\n"
        "del caching.IndexDataCacheFile, caching.NullCache"
    ),
    "an attribute": (
        "class Other(caching.FunctionCache):\n"
        "    def __init__(self, function):\n"
        "        super().__init__(function)\n"
        "        self._files = vars(self).pop('_cache_file')\n"
        "caching.FunctionCache = Other\n"
        "del compiler.CompileResult._rebuild"
    ),
    "the options": "del options._nrt, options.no_cfunc_wrapper, options.forceinline",
}
USER = """
from locnb import papers
from locnb._core.compiling import borrowing, subroutine
from tiny.caller import answer

@subroutine
def halved(x):
    return x // 2

@borrowing
def quartered(x):
    return halved(halved(x))

print(answer(10), quartered(12), papers.compiled(lambda x: x + 1)(1))
"""


@pytest.mark.parametrize("renamed", RENAMED)
def test_kernels_run_when_numbas_private_names_change(package, renamed):
    script = package.parent / "user.py"
    script.write_text(
        "from numba.core import caching, compiler, cpu\n"
        f"options = cpu._options_mixin\n{RENAMED[renamed]}\n{USER}"
    )
    command = [sys.executable, "-B", script]
    within = os.environ | {"NUMBA_CACHE_DIR": str(package / "cache")}
    said = subprocess.check_output(command, env=within, text=True, timeout=300)
    assert said == "1121 3 2\n"
    assert any(package.rglob("caller*.nbi")) == (renamed == "the options")
