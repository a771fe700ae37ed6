"""Tests that the package can be installed, and then runs a whole study outside the checkout.

The lowest versions that it asks for must also suit Snakemake and its Slurm plugin.
"""

import shutil
import sys
import sysconfig
import tomllib
import venv
from importlib.metadata import requires

import pytest
import yaml
from packaging.requirements import Requirement

from helpers import MINIATURE, ROOT, run

SHIPPED = (
    "src",
    "workflow",
    "cluster",
    "profiles",
    "Snakefile",
    "config.yaml",
    "pyproject.toml",
    "README.md",
)


def installed(tmp_path, route):
    """Install the package in a new environment, by the route "wheel" or "git".

    Return the environment's folder, and the content of each installed file by its path.
    """
    source, environment = tmp_path / "source", tmp_path / "env"
    source.mkdir(parents=True)
    for name in SHIPPED:
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, source / name)
    # The new environment borrows our dependencies, but not our editable brwtip.
    venv.create(environment, symlinks=True)
    python = environment / "bin/python"
    (packages,) = environment.glob("lib/python*/site-packages")
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    offline = ["--no-deps", "--no-index", "--no-build-isolation"]
    if route == "wheel":
        run(sys.executable, "-m", "pip", "wheel", *offline, "--wheel-dir", tmp_path, source)
        (target,) = tmp_path.glob("brwtip-*.whl")
    else:
        identity = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
        for arguments in (["init"], ["add", "."], [*identity, "commit", "-m", "all"]):
            run("git", *arguments, cwd=source)
        target = f"git+{source.as_uri()}"
    run(python, "-m", "pip", "install", *offline, "--ignore-installed", target)
    shutil.rmtree(source)
    assert run(python, "-c", "import brwtip; print(brwtip.__file__)").stdout.startswith(
        str(packages)
    )
    files = (path for path in packages.glob("brwtip/**/*") if "__pycache__" not in path.parts)
    return environment, {p.relative_to(packages): p.read_bytes() for p in files if p.is_file()}


@pytest.mark.slow
def test_a_study_from_an_installed_package(tmp_path):
    environment, files = installed(tmp_path / "wheel", "wheel")
    assert installed(tmp_path / "git", "git")[1] == files
    python, study = environment / "bin/python", tmp_path / "study"
    run(environment / "bin/brwtip", "init", tmp_path / "paper")
    assert (tmp_path / "paper/workflow/configs/quick.yaml").exists()
    run(environment / "bin/brwtip", "init", "--own", study)
    small = {
        "ensembles": [{"T": 10, "xmin": 15}],
        "delta_x": [1, 2],
        "shard_size": 96,
        "measure": "measurement.py",
        "figures": [8, "ancestor.py"],
        "tables": ["correlations.py"],
        "exact_share": 0,
    }
    (study / "config.yaml").write_text(yaml.safe_dump(MINIATURE | small))
    run(python, "-m", "snakemake", "--cores", 1, cwd=study)
    page = (study / "results/mini/report.html").read_text()
    for part in ("Figure 8", "<b>ancestor.</b>", ">correlations<", "Your measurements"):
        assert part in page
    assert (study / "slurm/config.yaml").exists()
    assert "already has" in run(environment / "bin/brwtip", "init", study, check=False).stderr


def test_no_floor_is_below_what_snakemake_and_its_plugin_need():
    ours = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    floors = {
        each.name: next(bound.version for bound in each.specifier if bound.operator == ">=")
        for each in map(Requirement, ours)
    }
    theirs = map(Requirement, requires("snakemake") + requires("snakemake-executor-plugin-slurm"))
    shared = [each for each in theirs if each.name in floors and not each.marker]
    assert shared
    assert [each for each in shared if floors[each.name] not in each.specifier] == []
