import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import psutil
import pytest

from locnb import _notebooks, _sweep
from locnb.cli import main

BODY = """
import os, pathlib, time
import pandas as pd
from locnb import parameters, report
from locnb.replicate import replicate
run = report.start("demo", globals(), size=parameters.integer())
with open("started", "a") as log:
    print(size, file=log)
while size == 3 and os.path.exists("hold"):
    time.sleep(0.1)

def draw(rng, case):
    return rng.random() / size, os.getpid()

values, pids = zip(*replicate(draw, cases=range(3), seed=seed, workers=workers))
pathlib.Path("elsewhere").write_text(str(os.getpid() not in pids))
run.table("Table 1", pd.DataFrame({"x": values}, list("abc")), caption="")
run.finish()
"""
SWEEP = ["sweep", "demo.ipynb", "--grid", "size=2,3,0"]


@pytest.fixture(scope="module")
def serial(tmp_path_factory, write_notebook):
    """A sweep that is interrupted while size=3 runs, and then resumed."""
    folder = tmp_path_factory.mktemp("sweep")
    write_notebook(folder / "demo.ipynb", "size = 1", BODY)
    (folder / "hold").touch()
    command = [sys.executable, "-m", "locnb", *SWEEP, "--jobs", "1"]
    first = subprocess.Popen(
        command, cwd=folder, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    )
    wait_until(lambda: "3" in started(folder))
    first.send_signal(signal.SIGINT)
    assert first.wait(60) == 130
    (folder / "hold").unlink()
    return folder, subprocess.run(command, cwd=folder, capture_output=True, text=True)


def started(folder):
    return (folder / "started").read_text().split() if (folder / "started").exists() else []


def wait_until(condition):
    end = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.1)


def test_a_sweep_resumes_and_survives_a_failure(serial):
    folder, done = serial
    assert started(folder)[:4] == ["2", "3", "3", "0"]
    assert done.returncode == 1 and "size=0: ZeroDivisionError" in done.stderr and "2 of 3" in done.stdout
    table = (
        pd.read_csv(folder / "output/demo_sweep/results.csv")
        .set_index(["size", "table", "row", "column"])
        .value
    )
    assert table[0, "run", "1", "status"] == "failed"
    assert 2 * float(table[2, "table_1", "b", "x"]) == pytest.approx(3 * float(table[3, "table_1", "b", "x"]))


def test_a_cluster_that_loses_a_worker_gives_the_serial_results(serial, monkeypatch):
    folder, _ = serial
    monkeypatch.chdir(folder)
    monkeypatch.setenv("LOCNB_SCHEDULER", "")
    dask, local = (
        [sys.executable, "-m", "dask"],
        ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
    )
    processes = [
        subprocess.Popen([*dask, "scheduler", *local, "--port", "0", "--scheduler-file", "scheduler.json"])
    ]
    try:
        wait_until(
            lambda: Path("scheduler.json").exists() and Path("scheduler.json").read_text().endswith("}")
        )
        address, before = json.loads(Path("scheduler.json").read_text())["address"], len(started(folder))
        processes += [
            subprocess.Popen([*dask, "worker", address, *local, "--nthreads", "1", "--no-nanny"])
            for _ in "ab"
        ]
        Path("hold").touch()
        options = ["--scheduler", address, "--output-dir", "cluster"]
        processes.append(sweep := subprocess.Popen([sys.executable, "-m", "locnb", *SWEEP, *options]))
        wait_until(lambda: "3" in started(folder)[before:])
        for worker in (psutil.Process(process.pid) for process in processes[1:3]):
            family = worker.children(recursive=True)
            if family and '"size": "3"' in " ".join(family[0].cmdline()):
                for process in (worker, *family):
                    process.kill()
        Path("hold").unlink()
        assert sweep.wait(180) == 1 and started(folder)[before:].count("3") == 2
        assert (
            Path("cluster/demo_sweep/results.csv").read_text()
            == Path("output/demo_sweep/results.csv").read_text()
        )

        assert main(["run", "demo.ipynb", "-p", "size", "2", *options]) == 0
        expected = next(Path("output/demo_sweep").glob("size=2-*")) / "tables/table_1.csv"
        assert Path("cluster/demo/tables/table_1.csv").read_text() == expected.read_text()
        assert Path("elsewhere").read_text() == "True"
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--grid btea=0.6", "Did you mean 'beta'"),
        ("--grid beta", "NAME=VALUE,VALUE"),
        ("--grid p=2 --grid p=3", "more than once"),
        ("--grid p=2 -p p 3", "set twice"),
    ],
)
def test_mistakes_stop_before_anything_runs(options, message, capsys):
    assert main(["sweep", "01", *options.split()]) == 2
    assert message in capsys.readouterr().err


def test_a_changed_data_file_is_a_new_combination(tmp_path):
    file, notebook = tmp_path / "links.csv", _notebooks.find("01")
    file.write_text("1")
    before = _sweep._fingerprint(notebook, {"data": str(file)})
    file.write_text("2")
    assert before != _sweep._fingerprint(notebook, {"data": str(file)})
    assert _sweep.combinations(["a=[1,2],3", "b=x"]) == [{"a": "[1,2]", "b": "x"}, {"a": "3", "b": "x"}]
