"""A run's folder: who may write to it, what it is a run of, and its files."""

import hashlib
import json
import platform
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
from filelock import FileLock, Timeout

from hdopt.arrays import Array
from hdopt.errors import InputError, log
from hdopt.files import UNFINISHED, write_atomically
from hdopt.inputs.config import config_text, load_config
from hdopt.inputs.keys import Problem
from hdopt.sweep.tables import FORMAT, SCHEMAS, build

PACKAGES = ("hdopt", "numpy", "scipy", "cvxpy", "clarabel", "pyarrow")
FREE_KEYS = ("n", "name")  # these may differ between two sweeps into one folder


class Damaged(InputError):
    """A file of a run is missing or cannot be read."""


def read_table(path: Path, name: str) -> pa.Table:
    try:
        with pq.ParquetFile(path, page_checksum_verification=True) as file:
            return file.read().select(SCHEMAS[name].names).cast(SCHEMAS[name])
    except (OSError, pa.ArrowException, KeyError, ValueError):
        state = "damaged" if path.exists() else "missing"
        raise Damaged(f"{path} is {state}; run the sweep again to repair it") from None


def write_table(path: Path, table: pa.Table) -> None:
    buffer = pa.BufferOutputStream()
    pq.write_table(table, buffer, write_page_checksum=True, use_dictionary=False)
    write_atomically(path, buffer.getvalue().to_pybytes())


@dataclass(frozen=True)
class Folder:
    path: Path

    def part(self, name: str, n: int) -> Path:
        return self.path / name / f"n{n:04d}.{'json' if name == 'certificates' else 'parquet'}"

    @property
    def summary(self) -> Path:
        return self.path / "summary.parquet"

    @property
    def is_run(self) -> bool:
        has_results = (self.path / "results").is_dir() and (self.path / "config.yaml").is_file()
        return (self.path / "run.json").is_file() or has_results

    def record(self) -> dict[str, Any]:
        """The contents of run.json, with `problem` parsed."""
        path = self.path / "run.json"
        if not self.is_run:
            raise InputError(f"{self.path} is not a run folder; make one with `hdopt sweep`")
        try:
            record = dict(json.loads(path.read_bytes()))
            if record["format"] <= FORMAT:
                return record | {"problem": Problem(**record["problem"])}
        except (OSError, ValueError, KeyError, TypeError):
            log.warning("%s is damaged or missing; using config.yaml instead", path)
            return {"problem": load_config(self.path / "config.yaml")}
        raise InputError(
            f"{self.path} has format {record['format']}, and this hdopt reads up to {FORMAT}; "
            "upgrade hdopt to open it"
        )

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Hold the folder. The system releases the lock however the process ends."""
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            lock = FileLock(self.path / ".lock").acquire(blocking=False)
        except Timeout:
            raise InputError(
                f"another hdopt is writing to {self.path}; wait for it, or choose another --out"
            ) from None
        except (PermissionError, FileExistsError, NotADirectoryError) as error:
            raise InputError(
                f"cannot write to {self.path}: {error.strerror}; choose another --out"
            ) from None
        with lock:
            for leftover in self.path.rglob(UNFINISHED.format("*")):
                leftover.unlink()
            yield

    def check_accepts(self, problem: Problem, start: Array | None) -> Problem:
        """Refuse a folder that holds anything else. Returns the problem with the N of both."""
        if not self.is_run:
            if self.path.is_dir() and any(entry.name[0] != "." for entry in self.path.iterdir()):
                raise InputError(f"{self.path} holds other files, not a run; choose another --out")
            return problem
        record = self.record()
        held, asked = record["problem"].as_config(), problem.as_config()
        if start is not None and "start_digest" in record:  # the file may have moved, or changed
            same = record["start_digest"] == _digest(start)
            held["start"] = asked["start"] if same else f"{held['start']} as it was then"
        differences = [
            f"{key}: {held[key]} there, {asked[key]} here"
            for key in asked
            if key not in FREE_KEYS and held[key] != asked[key]
        ]
        if differences:
            raise InputError(
                f"{self.path} holds a run of another problem ({'; '.join(differences)}); "
                "choose another --out, or remove that folder"
            )
        return problem.replace(n=(*record["problem"].n, *problem.n))

    def describe(self, problem: Problem, start: Array | None) -> None:
        """Write run.json and config.yaml. The versions of every sweep into the folder are kept."""
        versions = {"python": platform.python_version()} | {
            name: version(name) for name in PACKAGES
        }
        earlier = self.record().get("versions", []) if (self.path / "run.json").exists() else []
        record = {
            "format": FORMAT,
            "problem": problem.as_config(),
            "versions": earlier + [versions] * (versions not in earlier),
        } | ({} if start is None else {"start_digest": _digest(start)})
        write_atomically(self.path / "run.json", (json.dumps(record, indent=1) + "\n").encode())
        write_atomically(self.path / "config.yaml", config_text(problem).encode())

    def sizes(self) -> list[int]:
        """Every N that has a file in any table."""
        names = (path.name for name in SCHEMAS for path in (self.path / name).glob("n*.parquet"))
        return sorted(
            {int(found[1]) for name in names if (found := re.fullmatch(r"n(\d+)\.parquet", name))}
        )

    def intact(self) -> dict[int, pa.Table]:
        """The summary row of each N whose files are all whole. Any other N's files are removed."""
        rows = {}
        for n in self.sizes():
            try:
                rows[n] = [read_table(self.part(name, n), name) for name in SCHEMAS][-1]
            except Damaged as error:
                log.warning("%s; N = %d will be solved again", str(error).partition(";")[0], n)
                for name in reversed(SCHEMAS):
                    self.part(name, n).unlink(missing_ok=True)
        return rows

    def store(self, n: int, columns: dict[str, dict[str, Any]]) -> pa.Table:
        """Write one N's files, and return its summary row."""
        self.part("certificates", n).unlink(missing_ok=True)  # it would be for another h
        for name in SCHEMAS:
            table = build(name, n, columns.get(name, {}))
            write_table(self.part(name, n), table)
        return table

    def repair_summary(self, rows: dict[int, pa.Table]) -> None:
        """Make the summary hold exactly these rows, and say so if it was damaged."""
        try:
            if self.summary.exists() and read_table(self.summary, "results").equals(joined(rows)):
                return
        except Damaged:
            log.warning("%s is damaged; rebuilding it from results/", self.summary)
        self.write_summary(rows)

    def write_summary(self, rows: dict[int, pa.Table]) -> None:
        write_table(self.summary, joined(rows))


def joined(rows: dict[int, pa.Table]) -> pa.Table:
    """The summary that these rows make, in order of N."""
    ordered = [rows[n] for n in sorted(rows)]
    return pa.concat_tables(ordered or [SCHEMAS["results"].empty_table()]).combine_chunks()


def _digest(start: Array) -> str:
    return hashlib.sha256(start.astype("<f8").tobytes()).hexdigest()
