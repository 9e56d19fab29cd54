"""The manual's examples run, and its links and names are real."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import hdopt
from hdopt.inputs.keys import READERS
from hdopt.sweep.tables import SCHEMAS
from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_the_python_examples_run(page, swept, tmp_path, monkeypatch, capsys):
    (tmp_path / "runs").mkdir()
    (tmp_path / "runs" / "ogm-g").symlink_to(swept("ogm-g").path)
    monkeypatch.chdir(tmp_path)
    for code in blocks(page, "python"):
        exec(code, {})
        out = capsys.readouterr().out
        assert re.search(r"\d\.\d", out) and "Empty" not in out


def test_the_tutorial_goes_from_a_config_to_a_formula_to_a_proof(tmp_path):
    page = ROOT / "docs" / "tutorial.md"
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    script = "".join(blocks(page, "sh"))
    done = subprocess.run(
        ["bash", "-ec", script],
        cwd=tmp_path,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    for line in [*blocks(page, "text")[0].splitlines(), "PROVED"]:
        assert line in done.stdout
    assert r"\begin{theorem}" in (tmp_path / "proof.tex").read_text()


def test_every_link_leads_to_a_file():
    links = [
        (page, link)
        for page in PAGES
        for link in re.findall(r"\]\((?!https)([^)#]+)", page.read_text())
    ]
    assert links and [link for page, link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("api.md", hdopt.__all__),
        ("configuration.md", list(READERS)),
        ("run-format.md", [name for schema in SCHEMAS.values() for name in schema.names]),
    ],
    ids=["api", "keys", "columns"],
)
def test_every_public_name_is_documented(page, names):
    text = (ROOT / "docs" / page).read_text()
    assert [name for name in names if not re.search(rf"`{name}[`(]", text)] == []
