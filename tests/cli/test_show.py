"""Tests that `brwtip show` describes and exports files of a released format, of every kind."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from typer.testing import CliRunner

import brwtip
from brwtip import BrwtipError
from brwtip.cli.app import app
from brwtip.storage.container import load_record
from helpers import DATA

RELEASED = DATA / "format1"


def show(*arguments):
    return CliRunner().invoke(app, ["show", *map(str, arguments)], catch_exceptions=False).stdout


@pytest.mark.parametrize("path", sorted(RELEASED.iterdir()), ids=lambda path: path.name)
def test_every_released_file_is_described_and_exported_whole(path, tmp_path):
    text, record = show(path, "-o", tmp_path / "data.csv"), load_record(path)
    assert f"{path.name}: {record.kind}" in text
    is_set = record.kind == "exact_set"
    assert ("1: lattice-T300-free" if is_set else f"T: {record.parameters['T']}") in text
    table = pd.read_csv(tmp_path / "data.csv")
    if record.kind == "table":
        xmin, tails = record.attributes["xmin"], np.exp(table.ln_p_tail)
        most = xmin if "tip" in record.parameters else record.parameters.get("xmax", np.inf)
        beyond = max(tails[table.position > most], default=0)
        expected = tails[table.position == xmin].item() - beyond
        assert expected == pytest.approx(np.exp(record.attributes["ln_p_tail"]))
        return
    arrays = dict(record.arrays)
    if record.kind in ("ensemble", "selection"):
        assert "mean_ln_n" in text
        assert_allclose(table[f"log_n({arrays.pop('delta_x')[-1]:g})"], arrays["log_n"][:, -1])
    assert table.count().sum() == sum((array == array).sum() for array in arrays.values())


def test_estimates_are_exported_when_asked_for(tmp_path):
    show(RELEASED / "merged.h5", "--estimates", "-o", tmp_path / "e.csv")
    expected = brwtip.load(RELEASED / "merged.h5").summary()
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "e.csv", index_col=0), expected)
    with pytest.raises(BrwtipError, match="needs an ensemble"):
        show(RELEASED / "table.h5", "--estimates", "-o", tmp_path / "e.csv")
