"""The settings and fixtures that pytest gives to all tests."""

import os
import shutil
import tempfile

import pytest
from hypothesis import HealthCheck, settings

from helpers import StudyFolder
from slurm import LocalSlurm, TinyStudy

# Hypothesis tries the same examples in every run, so that a failure can be repeated.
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
    """Return a new study folder without results. Its path has a space, to test the quoting."""
    return StudyFolder(tmp_path / "my study")


@pytest.fixture
def cluster():
    """Yield a private Slurm, which the test must start with the settings that it needs."""
    possible = os.geteuid() == 0 and shutil.which("slurmctld")
    if not possible and not os.environ.get("BRWTIP_REQUIRE_SLURM"):
        pytest.skip("the tests on a real Slurm need root and the packages named in .ci/run")
    # The state cannot go under tmp_path, because munged refuses a folder that others cannot enter.
    with tempfile.TemporaryDirectory(prefix="slurm", ignore_cleanup_errors=True) as state:
        cluster = LocalSlurm(state)
        yield cluster
        cluster.control("stop")


@pytest.fixture
def study(cluster, tmp_path):
    """Return a tiny study that runs on the private Slurm."""
    return TinyStudy(tmp_path / "my study", cluster)


@pytest.hookimpl(tryfirst=True)  # The marks must be set before `-m` selects tests by them.
def pytest_collection_modifyitems(items):
    """Mark tests by the fixtures that they use."""
    for item in items:
        if "cluster" in item.fixturenames:
            item.add_marker(pytest.mark.slow)
        # This fixture is a finished study. Its tests share one process, so it is made only once.
        if "original" in item.fixturenames:
            item.add_marker(pytest.mark.xdist_group("original"))
