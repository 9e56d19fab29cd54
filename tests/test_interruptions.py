"""No lost work, with real processes: Ctrl-C, kills, a full disk, two sweeps, and a Dask cluster."""

import json
import os
import resource
import signal
import subprocess
import sys
import time

import pandas as pd
import psutil
import pytest

from tests.conftest import HDOPT, command

SIZES = list(range(21, 41))


def arguments(folder, *more):
    return ["sweep", "--n", "21..40", "--set", "strategy=newton", "--out", str(folder), *more]


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.fixture
def start():
    """Start a process in its own group, and end the group after the test."""
    started = []

    def launch(line, **options):
        options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True} | options
        # A test runner in the background ignores SIGINT, and its children would inherit that.
        heed = lambda: signal.signal(signal.SIGINT, signal.default_int_handler)  # noqa: E731
        started.append(subprocess.Popen(line, start_new_session=True, preexec_fn=heed, **options))
        return started[-1]

    yield launch
    for process in started:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()


def under_way(start, folder, *more):
    process = start([*HDOPT, *arguments(folder, *more)])
    wait_for((folder / "summary.parquet").exists)
    return process


def whole(folder):
    """The finished N, after checking with plain pandas that each is whole and there once."""
    summary, iterates, multipliers = (
        pd.read_parquet(folder / name) for name in ("summary.parquet", "iterates", "multipliers")
    )
    assert summary.n.is_unique and (summary.status == "converged").all()
    assert list(iterates.groupby("n").size()[summary.n]) == list(summary.iterations)
    assert list(multipliers.groupby("n").size()[summary.n]) == list(2 * summary.n + 1)
    return list(summary.n)


def completes(folder):
    finished = whole(folder)
    assert 0 < len(finished) < len(SIZES)
    before = pd.read_parquet(folder / "summary.parquet").set_index("n").seconds
    assert command(*arguments(folder, "--jobs", "1")).returncode == 0
    assert whole(folder) == SIZES and not list(folder.rglob("*.unfinished"))
    assert (
        pd.read_parquet(folder / "summary.parquet").set_index("n").seconds[finished].equals(before)
    )


@pytest.mark.parametrize("jobs", "12")
def test_ctrl_c_keeps_every_finished_n(start, tmp_path, jobs):
    process = under_way(start, tmp_path, "--jobs", jobs)
    os.killpg(process.pid, signal.SIGINT)
    err = process.communicate(timeout=60)[1]
    assert process.returncode == 130 and "resumes" in err and "Traceback" not in err
    completes(tmp_path)


def test_sigkill_keeps_every_finished_n_and_leaves_no_worker(start, tmp_path):
    process = under_way(start, tmp_path, "--jobs", "2")
    children = psutil.Process(process.pid).children()
    process.kill()
    process.wait()
    completes(tmp_path)
    wait_for(lambda: not any(c.is_running() and c.status() != "zombie" for c in children))


def test_a_killed_worker_is_replaced(start, tmp_path):
    process = under_way(start, tmp_path, "--jobs", "2")
    children = psutil.Process(process.pid).children()
    next(child for child in children if "LokyProcess" in " ".join(child.cmdline())).kill()
    err = process.communicate(timeout=120)[1]
    assert process.returncode == 0 and "a worker died" in err
    assert whole(tmp_path) == SIZES


def test_a_full_disk_keeps_every_finished_n(tmp_path):
    """A limit on file size makes the kernel fail a write part-way, as a full disk does."""
    assert command(*arguments(tmp_path, "--n", "21,22")).returncode == 0
    full = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))  # noqa: E731
    done = command(*arguments(tmp_path, "--jobs", "1"), preexec_fn=full)
    assert done.returncode == 1 and "free some space" in done.stderr
    completes(tmp_path)


def test_two_sweeps_cannot_write_to_one_folder(start, tmp_path):
    first = under_way(start, tmp_path, "--jobs", "1")
    first.send_signal(signal.SIGSTOP)
    for second in (command(*arguments(tmp_path)), command("certify", tmp_path)):
        assert second.returncode == 2 and "another hdopt is writing" in second.stderr
    first.send_signal(signal.SIGCONT)
    first.communicate(timeout=120)
    assert whole(tmp_path) == SIZES


def test_a_sweep_on_a_dask_cluster_survives_the_loss_of_a_worker(start, tmp_path):
    distributed = pytest.importorskip("distributed")
    dask, quiet = [sys.executable, "-m", "dask"], {"stderr": subprocess.DEVNULL}
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    record, folder, elsewhere = tmp_path / "scheduler.json", tmp_path / "run", tmp_path / "workers"
    start([*dask, "scheduler", *local, "--port", "0", "--scheduler-file", record], **quiet)
    wait_for(lambda: record.exists() and record.read_text().strip().endswith("}"))
    address = json.loads(record.read_text())["address"]
    elsewhere.mkdir()
    line = [*dask, "worker", address, *local, "--nthreads", "1", "--no-nanny"]
    workers = [start(line, cwd=elsewhere, **quiet) for _ in range(2)]
    with distributed.Client(address) as client:
        client.wait_for_workers(2, timeout=120)
        process = under_way(start, folder, "--scheduler", address)
        workers[0].kill()
        assert len(whole(folder)) < len(SIZES)
        err = process.communicate(timeout=200)[1]
        assert len(client.nthreads()) == 1
    assert process.returncode == 0, err
    assert whole(folder) == SIZES and not list(elsewhere.rglob("*.parquet"))


def test_a_missing_extra_names_its_install_command(cli, tmp_path, monkeypatch):
    from hdopt.solve import solvers

    monkeypatch.setitem(sys.modules, "distributed", None)
    status, _, err = cli("sweep", "--scheduler", "tcp://127.0.0.1:1", "--out", tmp_path / "run")
    assert status == 2 and 'pip install ".[cluster]"' in err and not (tmp_path / "run").exists()
    monkeypatch.setattr(solvers.cp, "installed_solvers", list)
    assert 'pip install ".[mosek]"' in solvers._why_no_mosek.__wrapped__()
