"""Tests that calls and files which are not quite right either work, or give a helpful error."""

import math

import h5py
import numpy as np
import pytest
from matplotlib.figure import Figure

import brwtip
from brwtip import BRW, BrwtipError
from helpers import DATA, MORTAL, assert_refused, assert_same_data, verb


@pytest.fixture(scope="module")
def ensemble():
    return brwtip.sample(2, delta_x=[2, 6], n=20)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda e: BRW(2, {-1: 0.3, 0: 0.4, 1: 0.3}), "by name: dt=, dx=, outcomes=, offspring="),
        (lambda e: brwtip.Lattice(0.1), "Lattice takes its arguments by name"),
        (lambda e: e.plot_law(2, 6), "ax: expected one matplotlib Axes, not 6"),
        (lambda e: e.plot_means(Figure().subplots(2)), "ax: expected one"),
        (lambda e: e.plot_law("wide"), "delta_x: expected a list of numbers"),
        (lambda e: e.log_n_at([2, [6]]), "delta_x: expected a list of numbers"),
        (lambda e: e.save(None), "expected the path of a file, not None"),
        (lambda e: brwtip.load(e), "expected the path of a file"),
        (lambda e: brwtip.load_study(3), "the name or the folder of a study"),
        (lambda e: brwtip.join(3), "a list of one or more ensembles"),
        (lambda e: brwtip.history(2, delta_x=1, times=["end"]), "times: expected a list"),
        (lambda e: brwtip.sample(2, delta_x={1: 2}, n=1), "unknown key '1'"),
    ],
)
def test_a_wrong_argument_is_named(ensemble, call, cause):
    with pytest.raises(BrwtipError, match=cause):
        call(ensemble)


@pytest.mark.parametrize(
    "call",
    [
        lambda: brwtip.sample(1e15, delta_x=1, n=1),
        lambda: brwtip.trees(1e300, delta_x=1, n=1),
        lambda: brwtip.exact(1e15, model=MORTAL),
        lambda: brwtip.sample(math.inf, delta_x=1, n=1, model=MORTAL),
    ],
)
def test_no_advice_leads_to_an_infinite_time_that_is_refused(call):
    with pytest.raises(BrwtipError, match=r"^T=") as refusal:
        call()
    assert "inf" not in str(refusal.value).removeprefix("T=inf")


def test_a_tilde_is_the_home_folder(ensemble, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(home := tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    ensemble.save("~/study/ensembles/a-leap-0/merged-20.h5")
    assert_same_data(brwtip.load("~/study/ensembles/a-leap-0/merged-20.h5"), ensemble)
    assert list(brwtip.load_study("~/study").ensembles) == ["a"]
    (home / "mine.py").write_text("measure = lambda r: {'x': 1}")
    assert "x" in brwtip.sample(2, delta_x=1, n=1, measure="~/mine.py")
    verb("sample", "-T", 2, "--delta", 1, "-n", 1, "--measure=~/mine.py", "--output=~/e.h5")
    verb("merge", "~/e.h5", "--output=~/all.h5")
    assert "x" in brwtip.load(home / "all.h5")
    assert list(tmp_path.iterdir()) == [home]


def test_an_ensemble_holds_the_names_of_its_columns(ensemble):
    assert [name in ensemble for name in ("tip", "log_n", "leaders", 0)] == [1, 1, 0, 0]


def test_rows_are_not_selected_by_what_a_mask_hides(ensemble):
    with pytest.raises(IndexError, match="masked"):
        ensemble[np.ma.masked_greater(ensemble.tip, 2) > 1]


def test_the_laws_of_several_windows_are_each_ones_own(ensemble):
    both, single = Figure().subplots(2)
    ensemble.plot_law([6, 2], both)
    for size, drawn in zip((6, 2), both.containers, strict=True):
        alone = ensemble.plot_law(size, single).containers[-1]
        assert drawn.get_label() == rf"$\Delta x = {size}$"
        np.testing.assert_array_equal(drawn[0].get_xydata(), alone[0].get_xydata())


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"index,tip\n0,1.5\n", "is not an HDF5 file"),
        (b"\x89PNG" * 999, "is not an HDF5 file"),
        (b"", "is empty"),
        (None, "is an HDF5 file, but has no brwtip header"),
    ],
)
def test_a_foreign_file_is_not_called_damaged(tmp_path, content, cause):
    h5py.File(path := tmp_path / "other.h5", "w").close()
    if content is not None:
        path.write_bytes(content)
    assert_refused(result := verb("show", path, check=False), cause)
    assert "damaged" not in result.stderr


@pytest.mark.parametrize("start", [b"Brwtip", b"\0" * 512])
def test_a_file_whose_header_is_hurt_is_called_damaged(tmp_path, start):
    (tmp_path / "e.h5").write_bytes(start + (DATA / "format1/shard.h5").read_bytes()[len(start) :])
    assert_refused(verb("show", tmp_path / "e.h5", check=False), "is damaged")
