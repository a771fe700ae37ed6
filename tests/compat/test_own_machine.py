"""Tests of ordinary set-ups on a user's machine, each of which must work or be refused clearly.

They cover files that are open elsewhere, numba's compiler switched off, the user's own matplotlib
settings, commands started from within an MPI job, and a read-only installation.
"""

import os
import re
import shutil
import stat
import sys

import h5py
import matplotlib
import pytest
from matplotlib.figure import Figure

import brwtip
from brwtip.study import template
from helpers import BRWTIP, ROOT, assert_refused, assert_same_data, mpiexec, run, slow

SAMPLE = [*BRWTIP, *"sample -T 5 --delta 2 -n 6".split()]


@pytest.fixture(scope="module")
def ensemble():
    return brwtip.sample(5, delta_x=2, n=6)


@pytest.mark.parametrize("options", [{}, {"locking": False}, {"mode": "r+"}])
def test_a_file_that_is_open_in_h5py_loads(tmp_path, ensemble, options):
    ensemble.save(tmp_path / "e.h5")
    with h5py.File(tmp_path / "e.h5", **options) as file:
        assert_same_data(brwtip.load(tmp_path / "e.h5"), ensemble)
        assert list(file["tip"]) == list(ensemble.tip)


def test_without_the_compiler_files_still_open_and_the_rest_says_why_not(tmp_path, ensemble):
    env = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    refusal = run(*SAMPLE, "-o", "e.h5", cwd=tmp_path, env=env, check=False)
    assert_refused(refusal, "NUMBA_DISABLE_JIT is set")
    ensemble.save(tmp_path / "e.h5")
    script = """
import math, brwtip, pytest
assert len(brwtip.load("e.h5").summary()) == 1
for model in ("lattice", "bbm"):
    for T in (5, math.inf):
        with pytest.raises(brwtip.BrwtipError, match="NUMBA_DISABLE_JIT"):
            brwtip.exact(T, model=model).ln_mean_n(1)
"""
    run(sys.executable, "-c", script, cwd=tmp_path, env=env)


def test_a_plot_in_a_notebook_follows_the_users_style(ensemble):
    with matplotlib.rc_context({"lines.markersize": 13}):
        axes = ensemble.plot_law(2, ax=Figure().subplots())
    assert axes.lines[0].get_markersize() == 13


# The launcher starts this script, which in turn starts brwtip.
RANK = """
import os, subprocess, sys
if {uses_mpi}:
    from mpi4py import MPI
output = "e%s.h5" % (os.environ["PMI_RANK"] if {apart} else "")
sys.exit(subprocess.run([*sys.argv[1:], "-o", output], close_fds={close_fds}).returncode)
"""


@pytest.mark.parametrize(
    ("uses_mpi", "close_fds", "is_alone"),
    [(True, True, True), slow(True, False, True), slow(False, True, True), (False, False, False)],
    ids=["a rank", "a rank that passes its socket on", "a launched script", "a mere wrapper"],
)
def test_a_command_that_a_rank_starts(tmp_path, ensemble, uses_mpi, close_fds, is_alone):
    script = RANK.format(uses_mpi=uses_mpi, close_fds=close_fds, apart=is_alone)
    ranks = ["--ranks", 1 if is_alone else 2]
    said = run(*mpiexec(2), sys.executable, "-c", script, *SAMPLE, *ranks, cwd=tmp_path).stderr
    assert said.count("runs as one process") == (2 if is_alone else 0)
    for name in ["e0.h5", "e1.h5"] if is_alone else ["e.h5"]:
        assert_same_data(brwtip.load(tmp_path / name), ensemble)


def test_a_folder_from_a_read_only_installation_can_be_edited(tmp_path, monkeypatch):
    installed = tmp_path / "installed"
    for name in ("workflow", "cluster", "profiles"):
        shutil.copytree(ROOT / name, installed / name)
    shutil.copy(ROOT / "config.yaml", installed)
    for path in installed.rglob("*"):
        path.chmod(path.stat().st_mode & ~0o222)
    monkeypatch.setattr(template, "_SOURCE", installed)
    template.lay_out(tmp_path / "study")
    laid_out = list((tmp_path / "study").rglob("*"))
    assert tmp_path / "study/cluster/site.yaml" in laid_out
    assert all(path.stat().st_mode & stat.S_IWUSR for path in laid_out)
    assert (tmp_path / "study/cluster/local-slurm.sh").stat().st_mode & stat.S_IXUSR


@pytest.mark.slow
def test_a_studys_figures_and_report_ignore_the_users_matplotlib(folder, tmp_path):
    folder.configure(figures=[3, 4], delta_x=[0, 2, 4, 6], shown={}, fits={"mean": [2, 6]})
    settings = ["text.usetex: True", "axes.facecolor: black", "text.color: white"]
    settings += ["font.weight: bold", "savefig.bbox: tight", "backend: qtagg"]
    (tmp_path / "matplotlibrc").write_text("\n".join(settings))
    own = {"MATPLOTLIBRC": str(tmp_path / "matplotlibrc"), "MPLBACKEND": "not_installed"}
    results = folder.path / "results/mini"

    def drawn():
        images = re.findall('src="(data:[^"]*)"', (results / "report.html").read_text())
        return images + [path.read_bytes() for path in sorted(results.glob("figures/*.png"))]

    folder.snakemake(env=os.environ | own)
    first = drawn()
    for name in ("figures", "report"):
        run(*BRWTIP, name, cwd=folder.path)
    assert len(first) > 4 and drawn() == first
