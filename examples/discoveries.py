"""Run the commands of docs/discoveries.md, and write their figures back into it.

Usage: python examples/discoveries.py PAGE FOLDER. An entry is a section with a block of commands,
the first of which is a sweep. Its table gets a row for each N that it lists, and a column headed by
a catalogue name gets that method's worst case. Its block of text gets the formula from `explain`,
and a block marked `theorem` gets the theorem that is linked above it.
"""

import json
import re
import shlex
import subprocess
import sys
from contextlib import chdir
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from pathlib import Path

import hdopt

COMMANDS = re.compile(r"^```sh\n(.*?)^```", re.MULTILINE | re.DOTALL)
FORMULA = re.compile(r"(?<=```text\n).*?(?=^```)", re.MULTILINE | re.DOTALL)
THEOREM = re.compile(r"(\]\((\S+\.json)\):\n\n```theorem\n).*?(?=^```)", re.MULTILINE | re.DOTALL)
HEADER = re.compile(r"^\| N \|(.*)\|$", re.MULTILINE)
ROW = re.compile(r"^\| (\d+) \|.*\|$", re.MULTILINE)
# Rounded away from the optimum, so that each figure shown is still proved.
PROVED = {
    "proved bound": ("proved_bound", ROUND_CEILING),
    "proved lower bound": ("proved_lower_bound", ROUND_FLOOR),
}
DIGITS = 7


def entries(page: str) -> list[str]:
    return [part for part in re.split(r"(?m)^(?=## )", page) if COMMANDS.search(part)]


def commands(entry: str) -> list[list[str]]:
    """The arguments of each `hdopt` command."""
    lines = COMMANDS.findall(entry)[0].replace("\\\n", " ").splitlines()
    return [shlex.split(line)[1:] for line in lines]


def run_of(entry: str) -> hdopt.Run:
    sweep = commands(entry)[0]
    return hdopt.load_run(sweep[sweep.index("--out") + 1])


def table_row(entry: str, run: hdopt.Run, n: int) -> str:
    cells = [str(n)]
    for title in map(str.strip, HEADER.findall(entry)[0].split("|")):
        if title in PROVED:
            column, rounding = PROVED[title]
            number = Decimal(run.summary.set_index("n").loc[n, column])
            cells.append(f"{Context(DIGITS, rounding).plus(number):g}")
            continue
        found = hdopt.evaluate(title.strip("`"), run.problem, n)
        if found.status != "converged":
            sys.exit(f"{title} at N = {n}: {found.message}")
        cells.append(f"{found.bound:.4g}")
    return f"| {' | '.join(cells)} |"


def regenerated(entry: str) -> str:
    printed = {}
    for arguments in commands(entry):
        print("hdopt", shlex.join(arguments), flush=True)
        line = [sys.executable, "-m", "hdopt", *arguments, *["--json"] * ("explain" in arguments)]
        printed[arguments[0]] = subprocess.check_output(line, text=True)
    run = run_of(entry)
    entry = ROW.sub(lambda row: table_row(entry, run, int(row[1])), entry)
    if "explain" in printed:
        formula = json.loads(printed["explain"])["formula"]
        lines = [f"The formula, with b = {formula['sequence']}", *formula["text"]]
        entry = FORMULA.sub(lambda _: "\n  ".join(lines) + "\n", entry)
    return entry


def with_theorems(page: str, folder: Path) -> str:
    """Below each link to a theorem's file, what the checker says of it."""
    return THEOREM.sub(lambda m: f"{m[1]}{hdopt.verify(folder / m[2])}\n", page)


def main(path: Path, folder: Path) -> None:
    page = path.read_text()
    folder.mkdir(parents=True, exist_ok=True)
    with chdir(folder):
        for entry in entries(page):
            page = page.replace(entry, regenerated(entry))
    path.write_text(with_theorems(page, path.parent))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
