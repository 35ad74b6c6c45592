import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import psutil
import pytest

from locnb._core import cluster, notebooks
from locnb.cli import _sweep, main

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
    if os.name != "posix":
        pytest.skip("only POSIX can send Ctrl-C to one process")
    (folder / "hold").touch()
    # A job in the background starts with Ctrl-C ignored.
    heeding = (
        "import signal, sys; from locnb.cli import main; "
        "signal.signal(signal.SIGINT, signal.default_int_handler); sys.exit(main())"
    )
    command = [sys.executable, "-c", heeding, *SWEEP, "--jobs", "1"]
    first = subprocess.Popen(command, cwd=folder)
    wait_until(lambda: "3" in started(folder))
    first.send_signal(signal.SIGINT)
    assert first.wait(60) == 130
    (folder / "hold").unlink()
    return folder, subprocess.run(command, cwd=folder, capture_output=True, text=True)


def started(folder):
    return (
        (folder / "started").read_text().split()
        if (folder / "started").exists()
        else []
    )


def wait_until(condition):
    end = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.1)


def test_a_sweep_resumes_and_survives_a_failure(serial):
    folder, done = serial
    assert started(folder)[:4] == ["2", "3", "3", "0"]
    assert (
        done.returncode == 1
        and "size=0: ZeroDivisionError" in done.stderr
        and "2 of 3" in done.stdout
    )
    table = (
        pd.read_csv(folder / "output/demo_sweep/results.csv")
        .set_index(["size", "table", "row", "column"])
        .value
    )
    assert table[0, "run", "1", "status"] == "failed"
    assert 2 * float(table[2, "table_1", "b", "x"]) == pytest.approx(
        3 * float(table[3, "table_1", "b", "x"])
    )


def test_a_sweeps_numbers_need_no_cleaning(serial):
    results = pd.read_csv(serial[0] / "output/demo_sweep/results.csv")
    assert list(results) == ["size", "table", "row", "column", "value", "number"]
    assert results.number.isna().tolist() == (results.table == "run").tolist()
    chosen = results.query("table == 'table_1'")
    x = chosen.pivot(index="size", columns="row", values="number")
    assert (2 * x.loc[2]).tolist() == pytest.approx((3 * x.loc[3]).tolist())


def test_only_a_number_or_a_truth_value_is_a_number():
    numbers = ["3", "-0.5", "1e-07", "2.5E+10", "inf", "-inf"]
    assert [_sweep._number(text) for text in numbers] == numbers
    assert [_sweep._number(text) for text in ("True", "False")] == ["1", "0"]
    words = ["", "optimal", "1, 4", "1_000", "5%", "nan", "Infinity", "٣", "1/2"]
    assert {_sweep._number(text) for text in words} == {""}


def test_a_cluster_that_loses_a_worker_gives_the_serial_results(serial, monkeypatch):
    folder, _ = serial
    monkeypatch.chdir(folder)
    monkeypatch.setenv("LOCNB_SCHEDULER", "")
    dask, local = (
        [sys.executable, "-m", "dask"],
        ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
    )
    processes = [
        subprocess.Popen(
            [
                *dask,
                "scheduler",
                *local,
                "--port",
                "0",
                "--scheduler-file",
                "scheduler.json",
            ]
        )
    ]
    try:
        wait_until(
            lambda: (
                Path("scheduler.json").exists()
                and Path("scheduler.json").read_text().endswith("}")
            )
        )
        address, before = (
            json.loads(Path("scheduler.json").read_text())["address"],
            len(started(folder)),
        )
        processes += [
            subprocess.Popen(
                [*dask, "worker", address, *local, "--nthreads", "1", "--no-nanny"]
            )
            for _ in "ab"
        ]
        Path("hold").touch()
        options = ["--scheduler", address, "--output-dir", "cluster"]
        processes.append(
            sweep := subprocess.Popen([sys.executable, "-m", "locnb", *SWEEP, *options])
        )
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
        expected = (
            next(Path("output/demo_sweep").glob("size=2-*")) / "tables/table_1.csv"
        )
        assert (
            Path("cluster/demo/tables/table_1.csv").read_text() == expected.read_text()
        )
        assert Path("elsewhere").read_text() == "True"
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_an_error_crosses_the_pipes_whatever_the_code_page(
    tmp_path, monkeypatch, write_notebook
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    write_notebook("demo.ipynb", "size = 1", "raise ValueError('β in Zürich, 长沙')")
    assert main(["sweep", "demo.ipynb", "--grid", "size=2"]) == 1
    assert "β in Zürich, 长沙" in Path("output/demo_sweep/results.csv").read_text(
        "utf-8"
    )


def recipe(kind):
    """The docs' first command of this kind, on free ports."""
    page = (Path(__file__).parents[2] / "docs/running.md").read_text("utf-8")
    line = next(line for line in page.splitlines() if line.startswith(f"dask {kind} "))
    assert "--host 127.0.0.1 " in line and "--dashboard-address 127.0.0.1:" in line
    words = line.replace("--port 8786", "--port 0").replace(":8787", ":0").split()
    return [sys.executable, "-m", *words[:-1]]


def test_the_docs_cluster_stays_on_loopback_and_its_workers_may_come_late(
    tmp_path, monkeypatch, write_notebook
):
    monkeypatch.chdir(tmp_path)
    write_notebook("demo.ipynb", "size = 1", "print(size)")
    file, processes = Path("scheduler.json"), []

    def launch(log, *command):
        with open(log, "w") as stream:
            processes.append(psutil.Popen(command, stderr=stream))
        return processes[-1]

    def family():
        alive = [process for process in processes if process.poll() is None]
        return alive + [
            child for process in alive for child in process.children(recursive=True)
        ]

    try:
        launch("scheduler.log", *recipe("scheduler"), "--scheduler-file", str(file))
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        locnb = [sys.executable, "-m", "locnb"]
        run = launch("run.log", *locnb, "run", "demo.ipynb", "--scheduler", address)
        assert run.wait(180) == 0 and "has no workers" in Path("run.log").read_text()

        sweep = launch(
            "sweep.log",
            *locnb,
            "sweep",
            "demo.ipynb",
            "--grid",
            "size=2",
            "--scheduler",
            address,
        )
        wait_until(lambda: "has no workers" in Path("sweep.log").read_text())
        launch(
            "worker.log",
            *(address if "tcp://" in word else word for word in recipe("worker")),
        )
        assert sweep.wait(180) == 0 and "has a worker" in Path("sweep.log").read_text()

        sockets = [
            socket for process in family() for socket in process.net_connections()
        ]
        hosts = [
            socket.laddr.ip for socket in sockets if socket.status == psutil.CONN_LISTEN
        ]
        assert len(hosts) >= 5 and set(hosts) == {"127.0.0.1"}
    finally:
        for process in family():
            process.kill()
        psutil.wait_procs(processes)


def test_the_loss_of_the_last_worker_is_announced_once(capsys):
    workers, said = {"one": 1}, []

    def heard(news):
        said.extend(capsys.readouterr().err.splitlines())
        return any(news in line for line in said)

    with cluster._watching(SimpleNamespace(nthreads=workers.copy), "here"):
        assert not heard("locnb")
        workers.clear()
        wait_until(lambda: heard("has no workers"))
        workers["two"] = 1
        wait_until(lambda: heard("has a worker"))
    assert len(said) == 2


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
    file, notebook = tmp_path / "links.csv", notebooks.find("01")
    file.write_text("1")
    before = _sweep._fingerprint(notebook, {"data": str(file)}, ())
    file.write_text("2")
    assert before != _sweep._fingerprint(notebook, {"data": str(file)}, ())
    assert _sweep.combinations(["a=[1,2],3", "b=x"]) == [
        {"a": "[1,2]", "b": "x"},
        {"a": "3", "b": "x"},
    ]
