import pytest
from hypothesis import HealthCheck, settings

from helpers import StudyFolder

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
