"""Links, pipes, other readers of a run, containers and failing solvers."""

import os
import resource
import subprocess
import sys
from pathlib import Path

import polars
import psutil
import pytest

import hdopt
from hdopt import files, limits
from tests.conftest import HDOPT, command


def test_a_link_is_written_through(small_run, cli, tmp_path):
    (tmp_path / "link.csv").symlink_to(tmp_path / "real.csv")
    for n in (2, 1):  # first dangling, then not
        assert cli("export", small_run.path, "--n", n, "--out", tmp_path / "link.csv")[0] == 0
    assert (tmp_path / "link.csv").is_symlink()
    assert float((tmp_path / "real.csv").read_text()) == pytest.approx(1.5)


def test_a_pipe_and_a_redirected_standard_output_are_written_directly(small_run, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    files.write_output(tmp_path / "pipe", b"through")
    assert os.read(reader, 99) == b"through" and (tmp_path / "pipe").is_fifo()
    os.close(reader)
    (tmp_path / "log").write_text("earlier\n")
    with (tmp_path / "log").open("a") as log:
        line = "export", small_run.path, "--n", "1", "--out", "/dev/stdout"
        subprocess.run([*HDOPT, *line], stdout=log, check=True)
    assert (tmp_path / "log").read_text().startswith("earlier\n1.")


def test_polars_reads_a_dataset_at_any_moment_of_a_write(small_run, monkeypatch):
    replace, counts = Path.replace, []

    def read_first(staged, target):
        counts.append(len(polars.read_parquet(small_run.path / "results")))
        assert not list(small_run.path.glob("*/.*"))
        return replace(staged, target)

    monkeypatch.setattr(Path, "replace", read_first)
    hdopt.run_sweep(small_run.problem.replace(n=6), small_run.path)
    assert (counts[0], counts[-1]) == (5, 6)


@pytest.mark.parametrize(
    ("listed", "folder", "kind"),
    [("0::/job/step", "job", 0), ("4:memory:/docker/abc", "memory", 1)],
    ids=["version 2", "version 1"],
)
def test_the_memory_estimate_sees_a_containers_limit(listed, folder, kind, tmp_path, monkeypatch):
    _, limit, usage, cache = limits.CONTROL_GROUPS[kind]
    group = tmp_path / "sys/fs/cgroup" / folder
    for path, text in {
        tmp_path / "proc/self/cgroup": listed,
        group / limit: "1000000000\n",
        group / usage: "300000000\n",
        group / "memory.stat": f"anon 5\n{cache} 100000000\n",
        group / "step" / limit: "max\n",
    }.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    room = limits.container_room(tmp_path)
    monkeypatch.setattr(limits, "container_room", lambda: room)
    with pytest.raises(hdopt.InputError, match=r"0\.8 GB are available"):
        hdopt.design(n=2000)


@pytest.mark.parametrize("solver", ["auto", "clarabel", "scs"])
def test_steps_that_overflow_end_as_failed_with_that_cause(solver, cli, tmp_path):
    (tmp_path / "h.txt").write_text("1e6\n" * 30)
    keys = "--config", "item", "--set", "mu=0.5", "--set", f"solver={solver}"
    status, out, _ = cli("evaluate", tmp_path / "h.txt", *keys)
    assert status == 1 and "failed" in out and "double precision" in out


def test_an_error_of_mosek_is_a_failure_in_its_own_words(monkeypatch):
    from hdopt.solve.models import solvers

    pytest.importorskip("mosek")
    if solvers.choose("auto") == "mosek":
        pytest.skip("MOSEK is licensed here")
    monkeypatch.setattr(solvers, "_why_no_mosek", lambda: None)
    found = hdopt.evaluate("gm", hdopt.Problem(solver="mosek"), 2)
    assert found.status == "failed" and "License" in found.message
    assert "double precision" not in found.message


def test_a_mistyped_licence_variable_is_named_with_moseks_reason(tmp_path):
    environment = os.environ | {"MOSEKLM_LICENSE_FILE": str(tmp_path / "typo.lic")}
    done = command("evaluate", "gm", "--n", 1, "--set", "solver=mosek", env=environment)
    assert done.returncode == 2 and "rescode." in done.stderr and "typo.lic" in done.stderr
    assert "~/mosek" not in done.stderr


@pytest.mark.parametrize(
    "call",
    [
        lambda: hdopt.Problem(seed=10**400),
        lambda: hdopt.Problem(n=10**5000),
        lambda: hdopt.Problem(name=10**5000),
        lambda: hdopt.Problem(restarts=10**5000),
        lambda: hdopt.run_sweep(10),
        lambda: hdopt.run_sweep(out=10),
        lambda: hdopt.run_sweep(jobs="2"),
        lambda: hdopt.certify(10),
    ],
)
def test_an_argument_of_the_wrong_kind_is_an_input_error(call):
    with pytest.raises(hdopt.InputError):
        call()


def test_the_callers_joblib_works_before_and_after_a_sweep(tmp_path):
    script = (
        "import hdopt, joblib\n"
        "for out in 'ab':\n"
        "    hdopt.run_sweep(hdopt.Problem(n='1,2', strategy='newton'), out, jobs=2)\n"
        "    print(joblib.Parallel(2)(joblib.delayed(abs)(k) for k in (-1, -2)))\n"
    )
    assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path) == b"[1, 2]\n" * 2


def test_a_worker_ends_with_its_parent_where_getppid_never_changes(start):
    parent = start([sys.executable, "-c", "import time; time.sleep(90)"])
    script = (
        f"import os, time; os.getppid = lambda: {parent.pid}\n"
        f"from hdopt.interrupts import follow_parent; follow_parent({parent.pid})\n"
        "time.sleep(0.7); print('alive', flush=True); time.sleep(20)"
    )
    worker = start([sys.executable, "-c", script], stdout=subprocess.PIPE)
    assert worker.stdout.readline() == "alive\n"
    parent.kill()
    assert worker.wait(60) == 1


def test_workers_limit_the_threads_of_apples_blas_too():
    from hdopt.sweep import cores

    assert cores.ONE_THREAD["VECLIB_MAXIMUM_THREADS"] == "1"


@pytest.mark.parametrize("kind", [0, 1], ids=["version 2", "version 1"])
def test_a_containers_active_file_cache_is_not_memory_in_use(kind, tmp_path):
    folder, limit, usage, _ = limits.CONTROL_GROUPS[kind]
    group, total = tmp_path / "sys/fs/cgroup" / folder, "total_" * kind
    group.mkdir(parents=True)
    (group / limit).write_text("1000\n")
    (group / usage).write_text("900\n")
    (group / "memory.stat").write_text(f"{total}inactive_file 100\n{total}active_file 500\n")
    assert limits.container_room(tmp_path) == 700


def test_what_is_mapped_already_counts_against_an_address_space_limit(monkeypatch):
    cap = psutil.Process().memory_info().vms + 200e6
    monkeypatch.setattr(resource, "getrlimit", lambda which: (cap, cap))
    assert limits.memory_available() < 250e6
    assert limits.check_size("joint", 3, 20) > 250e6


def test_a_read_only_file_is_refused_and_a_hard_link_gets_the_new_text(small_run, cli, tmp_path):
    target, link = tmp_path / "h.csv", tmp_path / "link.csv"
    target.write_text("the old text, which is longer")
    link.hardlink_to(target)
    export = "export", small_run.path, "--n", 1, "--out", target
    target.chmod(0o444)
    status, _, err = cli(*export)
    assert status == 2 and "read-only" in err and "old" in target.read_text()
    target.chmod(0o644)
    assert cli(*export)[0] == 0 and float(link.read_text()) == pytest.approx(1.5)


def test_a_tilde_is_the_home_folder_in_every_path(small_run, cli, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    assert cli("export", small_run.path, "--n", 1, "--out=~/h.csv")[0] == 0
    assert cli("evaluate", "~/h.csv", "--certify=~/c.json")[0] == 0
    assert cli("verify", "~/c.json")[0] == 0 and hdopt.verify("~/c.json")
    assert cli("export", small_run.path, "--n", 1, "--out=~no-such-user/h.csv")[0] == 2
    assert not list(tmp_path.glob("~*")) and (tmp_path / "home" / "c.json").exists()
