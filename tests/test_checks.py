"""The optional targets that check the product are made anew when their code changes."""

import os
import shutil

import pytest

from brwtip.source import PACKAGE
from helpers import ROOT


@pytest.mark.slow
def test_the_closing_note_follows_its_code(folder, tmp_path, monkeypatch):
    """In a copy of the package, where the note only says which version of the code wrote it."""
    package = shutil.copytree(PACKAGE, tmp_path / "src/brwtip")
    for name in ("Snakefile", "workflow"):  # which a study folder finds beside the package
        (tmp_path / name).symlink_to(ROOT / name)
    monkeypatch.setenv("PYTHONPATH", str(package.parent), prepend=os.pathsep)
    folder.configure()
    note = "results/checks/closing_note.csv"
    for version in (1, 2):
        code = f"import sys\nopen(sys.argv[1], 'w').write('{version}')"
        (package / "paper/closing_note.py").write_text(code)
        folder.snakemake(note)
        assert (folder.path / note).read_text() == str(version)
