"""Tests of `Ensemble` and of the public functions, used as in a notebook.

They cover summaries, selections, joining, plots and warnings. They also run the examples in the
public docstrings, and the tutorial.
"""

import doctest
import inspect
import re
import warnings
from importlib.metadata import version

import nbformat
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from nbclient import NotebookClient
from synthetic import left_out_error

import brwtip
from brwtip import BrwtipError
from brwtip.solver.exact import Exact
from brwtip.storage.merge import merge
from brwtip.support.source import PACKAGE
from helpers import PATIENCE, ROOT, assert_same_data

PUBLIC = [getattr(brwtip, name) for name in brwtip.__all__ if name != "BrwtipError"] + [Exact]


def sample(n=400, **options):
    return brwtip.sample(10, 20, **{"delta_x": [1, 2, 10], "leaders": 3} | options, n=n)


@pytest.fixture(scope="module")
def ensemble():
    return sample()


def test_the_summary_holds_the_estimates_and_their_errors(ensemble):
    table, log_n = ensemble.summary(), ensemble.log_n_at(2)
    assert (table.index.name, list(table.index)) == ("delta_x", [1, 2, 10])
    row, n = table.loc[2], np.exp(log_n)
    assert row.mean_ln_n_error == pytest.approx(log_n.std(ddof=1) / 20)
    assert row.ln_mean_n_error == pytest.approx(left_out_error(np.logaddexp.reduce, log_n))
    found = row.ln_mean_n, row.mean_ln_n, row.sd_ln_n, row.ln_median_n
    assert found == pytest.approx(
        (np.log(n.mean()), log_n.mean(), log_n.std(ddof=1), np.median(log_n))
    )
    assert not table.unreliable_mean.any()
    assert ensemble[:90].summary().unreliable_mean.all()


def test_windows_are_found_by_size_and_a_changed_order_is_announced():
    with pytest.warns(UserWarning, match=r"delta_x=\[0.3, 10.0\], sorted") as caught:
        ensemble = brwtip.sample(5, delta_x=[10, 0.3], n=20)
    assert caught[0].filename == __file__
    np.testing.assert_array_equal(ensemble.log_n_at([10, 0.1 * 3]), ensemble.log_n[:, ::-1])
    with pytest.raises(BrwtipError, match=r"delta_x=3 was not sampled; there are 0\.3, 10"):
        ensemble.log_n_at(3)


def test_the_api_warns_as_the_command_line_does():
    with pytest.warns(UserWarning, match="delta_x=0.25 lies between sites and acts as 0.2"):
        brwtip.exact(1).ln_mean_n(0.25)
    with pytest.warns(UserWarning, match="xmin=2.04 lies between sites"):
        brwtip.sample(1, 2.04, delta_x=1, n=1)
    with pytest.warns(UserWarning, match="BIASED"):
        brwtip.sample(1, 2, delta_x=1, n=1, sampler="step", rule="published")
    with warnings.catch_warnings(action="error"):
        brwtip.sample(1, 2, delta_x=[0.3, 1], n=1).exact().ln_mean_n([1, 0.3])


def test_the_solver_takes_lists_in_their_own_order(ensemble):
    solver, sizes = ensemble.exact(), [12, 10, 12]
    alone = brwtip.exact(10, 20)
    for view, single in ((solver, alone), (solver.errors, alone.errors)):
        expected = np.transpose([single.ln_n_moments(size) for size in sizes])
        np.testing.assert_allclose(view.ln_n_moments(sizes), expected, atol=1e-6)
    assert solver.ln_median_n(sizes) == pytest.approx([alone.ln_median_n(s) for s in sizes])
    assert solver.ln_n_density(sizes)[1][1] == pytest.approx(alone.ln_n_density(10)[1], abs=1e-6)
    np.testing.assert_array_equal(solver.p_n([1, 0], 2), [alone.p_n(1, 2), alone.p_n(0, 2)])


def test_a_selection_never_passes_for_a_shard(ensemble, tmp_path):
    for rows in (slice(0, 200), ensemble.tip > 20.3, [5, 3], slice(0, 0)):
        ensemble[rows].save(tmp_path / "part.h5")
        stored = brwtip.load(tmp_path / "part.h5")
        np.testing.assert_array_equal(stored["leaders"], ensemble["leaders"][rows])
        assert stored.is_selection and "selected" in repr(stored)
        with pytest.raises(BrwtipError, match="is a selection"):
            merge([tmp_path / "part.h5"], tmp_path / "merged.h5")
    with pytest.raises(BrwtipError, match="holds no realization"):
        stored.summary()
    ensemble.save(tmp_path / "whole.h5")
    assert merge([tmp_path / "whole.h5"], tmp_path / "merged.h5") == 400


@given(st.permutations(range(3)), st.integers(1, 5), st.integers(1, 5))
def test_parts_join_to_the_whole_in_any_order(order, first, second):
    parts = [sample(first), sample(second, first=first), sample(2, first=first + second)]
    whole = brwtip.join(parts[k] for k in order)
    assert_same_data(whole, sample(first + second + 2))
    assert not whole.is_selection
    assert brwtip.join(parts[::2]).is_selection
    assert brwtip.join([whole[:1], whole[1:]]).is_selection


def test_joining_refuses_repeats_and_strangers(ensemble):
    with pytest.raises(BrwtipError, match="realization 399 is there twice"):
        brwtip.join([ensemble, sample(2, first=399)])
    with pytest.raises(BrwtipError, match=r"seed is 2, not 1; .* first="):
        brwtip.join([ensemble, sample(2, first=400, seed=2)])


def test_a_selection_says_so_wherever_it_goes(ensemble):
    for each, kind in ((ensemble, "ensemble"), (ensemble[ensemble.tip > 20.3], "selection")):
        with warnings.catch_warnings(record=True, action="always") as said:
            each.exact()
        assert (each.to_xarray().kind, each.summary().attrs["kind"]) == (kind, kind)
        words = [each.to_xarray().attrs.get("warning", ""), str([w.message for w in said])]
        for plot in (each.plot_law, each.plot_means):
            words.append(plot(ax=Figure().subplots()).get_legend_handles_labels()[1][0])
        assert ["select" in text for text in words] == [each.is_selection] * 4


def test_the_published_rule_says_so_wherever_it_goes():
    with pytest.warns(UserWarning, match="BIASED"):
        biased = brwtip.sample(1, 2, delta_x=1, n=1, sampler="step", rule="published")
    with pytest.warns(UserWarning, match="BIASED.*the exact values do not reflect that"):
        biased.exact()
    assert "BIASED" in biased.to_xarray().warning


def test_as_a_dataset(ensemble):
    data = ensemble.to_xarray()
    np.testing.assert_array_equal(data.log_n.sel(delta_x=10), ensemble.log_n_at(10))
    np.testing.assert_array_equal(data.leaders.sel(rank=1), data.tip)


def test_plots_draw_the_data_on_the_given_axes(ensemble):
    law, means = Figure().subplots(2)
    assert ensemble.plot_law(1, law, ls=":", label="mine") is law
    x, density = law.lines[0].get_data()
    assert density.min() > 0  # although n is small and whole
    assert np.average(x, weights=density * np.gradient(x)) == pytest.approx(
        ensemble.log_n_at(1).mean(), abs=0.15
    )
    ensemble[:90].plot_means(means)
    rescaled = ensemble[:90].summary().ln_mean_n - brwtip.Lattice().gamma0 * ensemble.delta_x
    np.testing.assert_allclose(means.lines[0].get_ydata().astype(float), rescaled)
    bars = np.ptp(np.array(means.containers[0][2][0].get_segments())[:, :, 1], axis=1) / 2
    np.testing.assert_allclose(bars, left_out_error(np.logaddexp.reduce, ensemble.log_n[:90]))
    assert "unreliable mean" in means.get_legend_handles_labels()[1]


def functions_of(thing):
    """Return the public methods of a class, or a list of just the function itself."""
    if not inspect.isclass(thing):
        return [thing]
    return [f for name, f in vars(thing).items() if inspect.isfunction(f) and name[0] != "_"]


@pytest.mark.parametrize("thing", PUBLIC, ids=lambda thing: thing.__name__)
def test_every_argument_is_explained_and_every_example_runs(thing, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    arguments = {thing: set(getattr(thing, "model_fields", ())) - {"kind"}}
    for function in (f for f in functions_of(thing) if f.__name__ != "walk"):
        arguments[function] = set(inspect.signature(function).parameters) - {"self"}
    for owner, names in arguments.items():
        assert ">>>" in owner.__doc__, owner
        explained = re.findall(r"^ +([\w*, ]+): ", owner.__doc__, re.M)
        assert names <= set(re.findall(r"\w+", " ".join(explained))), owner
    runner = doctest.DocTestRunner()
    for example in doctest.DocTestFinder().find(thing):
        runner.run(example)
    assert runner.failures == 0


def test_the_package_states_its_version_and_its_types():
    assert brwtip.__version__ == version("brwtip")
    assert (PACKAGE / "py.typed").exists()


@pytest.mark.slow
def test_the_tutorial_runs(tmp_path):
    notebook = nbformat.read(ROOT / "docs/tutorial.ipynb", as_version=4)
    # The status line, which a fast machine would not have time to show.
    watch = """import time
with brwtip.support.progress.watched("task") as status:
    status.stage("half")(0.5)
    time.sleep(3)"""
    notebook.cells.append(nbformat.v4.new_code_cell(watch))
    NotebookClient(notebook, timeout=PATIENCE, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    text = "".join(output.get("text", "") for output in outputs)
    sampled, error, exact = map(float, re.search(r"ζ = (\S+) ± (\S+); exact (\S+)", text).groups())
    assert abs(sampled - exact) < 4 * error < 0.2  # false alarms: 1e-4
    assert "task: half 50%" in text
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 2
