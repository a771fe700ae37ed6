"""Tests that an outline, the small record behind Figure 2, agrees with the full history."""

import numpy as np
import pytest

import brwtip
from brwtip.storage.container import load_record
from helpers import verb


@pytest.mark.parametrize("xmin", [None, 20])
def test_an_outline_is_its_history_without_the_counts(tmp_path, xmin):
    condition = ["--xmin", xmin] if xmin else []
    path = tmp_path / "o.h5"
    verb("outline", "-T", 12, *condition, "--delta", 4, "--index", 3, "-o", path)
    outline = load_record(path, "outline").arrays
    history = brwtip.history(12, xmin, delta_x=4, index=3)

    runs = zip(outline["time"], outline["left"], outline["right"], strict=True)
    sites = [(t, x) for t, a, b in runs for x in range(round(10 * a), round(10 * b) + 1)]
    assert sites == list(zip(history.time, np.round(10 * history.position), strict=True))
    steps = np.round(100 * np.unique(history.time)).astype(int)
    np.testing.assert_array_equal(outline["line"], history.line[steps])
    assert len(outline["time"]) < len(history.time)
