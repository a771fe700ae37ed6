"""The workflow on an altered copy of the package.

A study must still run without paper/, and a check must be made anew when its code changes.
"""

import os
import shutil

import pytest

from brwtip.support.source import PACKAGE
from helpers import ROOT, assert_refused


@pytest.fixture
def package(tmp_path, monkeypatch):
    """Return the folder of a copy of the package, which the test's subprocesses will import."""
    package = shutil.copytree(PACKAGE, tmp_path / "src/brwtip")
    for name in ("Snakefile", "workflow"):  # which a study folder finds beside the package
        (tmp_path / name).symlink_to(ROOT / name)
    monkeypatch.setenv("PYTHONPATH", str(package.parent), prepend=os.pathsep)
    return package


@pytest.mark.slow
def test_the_engine_runs_without_the_paper(folder, package):
    shutil.rmtree(package / "paper")
    folder.configure(figures=["bias"], ensembles=[{"T": 5}], log_moments_at=[2], shard_size=96)
    folder.snakemake()
    tables = {path.stem for path in folder.path.glob("results/mini/tables/*")}
    assert tables == {"estimates", "exact", "against_exact", "bias"}
    assert "paper" not in (folder.path / "results/mini/report.html").read_text().split()
    folder.configure(figures=[3])
    assert_refused(folder.snakemake(check=False), "figures[1]: expected one of")


@pytest.mark.slow
def test_the_closing_note_follows_its_code(folder, package):
    """The note's code is replaced by a stub that only writes its own version number."""
    folder.configure()
    note = "results/checks/closing_note.csv"
    for version in (1, 2):
        code = f"import sys\nopen(sys.argv[1], 'w').write('{version}')"
        (package / "paper/closing_note.py").write_text(code)
        folder.snakemake(note)
        assert (folder.path / note).read_text() == str(version)
