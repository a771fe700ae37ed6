import os
import shutil
import tempfile

import pytest
from hypothesis import HealthCheck, settings

from helpers import StudyFolder
from slurm import LocalSlurm, TinyStudy

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=30,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def folder(tmp_path):
    """An empty study folder, with a space in its path."""
    return StudyFolder(tmp_path / "my study")


@pytest.fixture
def cluster():
    """A Slurm for one test, which starts it with the settings that it needs."""
    possible = os.geteuid() == 0 and shutil.which("slurmctld")
    if not possible and not os.environ.get("BRWTIP_REQUIRE_SLURM"):
        pytest.skip("the tests on a real Slurm need root and the packages named in .ci/run")
    # Not under tmp_path: munged refuses a folder that others cannot reach.
    with tempfile.TemporaryDirectory(prefix="slurm", ignore_cleanup_errors=True) as state:
        cluster = LocalSlurm(state)
        yield cluster
        cluster.control("stop")


@pytest.fixture
def study(cluster, tmp_path):
    return TinyStudy(tmp_path / "my study", cluster)


@pytest.hookimpl(tryfirst=True)  # before `-m` chooses a tier
def pytest_collection_modifyitems(items):
    for item in items:
        if "cluster" in item.fixturenames:
            item.add_marker(pytest.mark.slow)
        if "original" in item.fixturenames:  # a finished study, which one process makes for all
            item.add_marker(pytest.mark.xdist_group("original"))
