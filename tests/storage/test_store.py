"""Tests of the stored files: their layout, the merging of shards, and the detection of damage.

tests/data/format1 holds files that earlier releases wrote. They must still open, and give the same
values when they are sampled or solved again, unless the sampler's revision has changed.
"""

import json
from dataclasses import asdict

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import brwtip
from brwtip.problem.question import Question
from brwtip.problem.spec import Spec
from brwtip.run.batches import finished_pieces, missing_batches, range_name
from brwtip.run.communicator import Communicator
from brwtip.run.recording import sample_batch
from brwtip.run.sampling import Sampling
from brwtip.run.shard import Shard, make_shard
from brwtip.storage import container, ensembles, merge
from brwtip.storage.container import load_record
from brwtip.storage.ensembles import read_header
from brwtip.storage.exact import parts_of
from brwtip.storage.fkpp_tables import load_table
from brwtip.support.errors import BrwtipError, DamagedFileError
from helpers import DATA, assert_same_data, flip_bit

SPEC = Spec(T=5, xmin=9, delta_x=(1, 3), leaders=2)
RELEASED = DATA / "format1"


def shard(folder, start, stop, spec=SPEC):
    """Sample the realizations from `start` up to `stop` into a file, and return its path."""
    path = folder / f"{spec.seed}-{start}-{stop}.h5"
    make_shard(
        Shard(Sampling(spec, None, 1), range(start, stop), path, None, 3, None), Communicator()
    )
    return path


def test_layout_of_the_contract(tmp_path):
    with h5py.File(shard(tmp_path, 4, 9)) as file:
        shapes = {name: file[name].shape for name in file}
        assert shapes == {
            "index": (5,),
            "tip": (5,),
            "delta_x": (2,),
            "log_n": (5, 2),
            "leaders": (5, 2),
        }
        assert list(file["index"]) == [4, 5, 6, 7, 8]
        assert [file.attrs[key] for key in ("kind", "format_version", "xmin")] == ["ensemble", 1, 9]
        assert json.loads(file.attrs["provenance"])["versions"]["numpy"] == np.__version__


def test_merge_in_any_order_and_in_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr(merge, "_BLOCK_ROWS", 2)
    merge.merge([shard(tmp_path, 5, 12), shard(tmp_path, 0, 5)], tmp_path / "all.h5")
    assert_same_data(brwtip.load(tmp_path / "all.h5"), brwtip.sample(**dict(SPEC), n=12))


@pytest.mark.parametrize(
    ("ranges", "count", "cause"),
    [
        ([(0, 2), (3, 5)], None, "gap: no shard holds realizations 2 to 2"),
        ([(2, 4)], None, "gap"),
        ([(0, 3), (2, 5)], None, "duplicate: realization 2"),
        ([(0, 3), (0, 3)], None, "duplicate"),
        ([(0, 3)], 6, "hold 3 realizations, not 6"),
    ],
)
def test_merge_refuses(tmp_path, ranges, count, cause):
    with pytest.raises(BrwtipError, match=cause):
        merge.merge(
            [shard(tmp_path, *bounds) for bounds in ranges], tmp_path / "all.h5", count=count
        )
    assert not (tmp_path / "all.h5").exists()


def test_merge_refuses_other_parameters(tmp_path):
    shards = [shard(tmp_path, 0, 2), shard(tmp_path, 2, 4, Spec(**dict(SPEC) | {"seed": 7}))]
    with pytest.raises(BrwtipError, match="seed is 7, not 1"):
        merge.merge(shards, tmp_path / "all.h5")


@given(st.floats(0, 1, exclude_max=True), st.booleans())
def test_any_flipped_bit_or_truncation_is_named(tmp_path, where, truncate):
    content, path = (RELEASED / "shard.h5").read_bytes(), tmp_path / "hurt.h5"
    position = int(where * len(content))
    path.write_bytes(content[:position] if truncate else content)
    if not truncate:
        flip_bit(path, position)
    with pytest.raises(DamagedFileError, match=r"hurt\.h5"):
        brwtip.load(path)


def test_other_kinds_and_later_formats_are_refused(tmp_path, monkeypatch):
    with pytest.raises(BrwtipError, match="of kind 'table'"):
        brwtip.load(RELEASED / "table.h5")
    with pytest.raises(BrwtipError, match=r"xmin is 9\.0, not 8\.0"):
        load_table(RELEASED / "table.h5", Question(T=5, xmin=8))
    with monkeypatch.context() as future:
        future.setattr(container, "FORMAT_VERSION", 99)
        path = shard(tmp_path, 0, 1)
    with pytest.raises(BrwtipError, match="format version 99"):
        brwtip.load(path)


@given(
    st.lists(st.integers(0, 200), unique=True, min_size=2), st.integers(1, 9), st.integers(1, 40)
)
def test_batches_cover_exactly_what_is_missing(cuts, ranks, largest):
    cuts.sort()
    held = [range(start, stop) for start, stop in zip(cuts[1::2], cuts[2::2], strict=False)]
    batches = missing_batches(range(cuts[0], cuts[-1]), held, ranks, largest)
    assert sorted(i for part in held + batches for i in part) == list(range(cuts[0], cuts[-1]))
    assert all(0 < len(batch) <= largest for batch in batches)


def test_only_rows_of_the_same_ensemble_are_kept_and_each_brings_its_share_of_the_time(tmp_path):
    own = shard(tmp_path, 0, 8).rename(tmp_path / range_name(range(8)))
    other = shard(tmp_path, 8, 12, Spec(**dict(SPEC) | {"seed": 7}))
    other = other.rename(tmp_path / range_name(range(8, 12)))
    (piece,) = finished_pieces(read_header(own)[0].identity, range(6, 12), [other, own])
    assert (piece.path, piece.indices) == (own, range(6, 8))
    merge.join([piece], tmp_path / "part.h5")
    whole, part = (brwtip.load(tmp_path / name).provenance for name in (own, "part.h5"))
    assert 0 < part["cpu_seconds"] == pytest.approx(whole["cpu_seconds"] / 4)


def test_a_released_outline_opens():
    parameters, _, outline, *_ = load_record(RELEASED / "outline.h5", "outline")
    history = brwtip.history(**parameters)
    assert outline["right"].max() == history.position.max()


def replay(stored):
    """Return the realizations of a stored ensemble, sampled again from its parameters."""
    return brwtip.sample(**stored.parameters, n=len(stored), first=stored.index[0])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["strides", "step", "tree"])
def test_released_ensembles_open_and_replay(name):
    """If a sampler's values change on purpose, raise its number in REVISIONS."""
    stored = brwtip.load(RELEASED / f"{name}.h5")
    replayed = replay(stored)
    assert stored.columns.keys() == replayed.columns.keys()
    for column in stored.columns:
        np.testing.assert_allclose(stored[column], replayed[column], rtol=1e-8)


def test_released_trees_at_infinite_time_open_and_replay():
    """The steps in time of their table are adaptive, so its last digits vary between machines."""
    stored = brwtip.load(RELEASED / "infinite.h5")
    replayed = replay(stored)
    assert (stored.xmin, stored.columns.keys()) == (0, replayed.columns.keys())
    for column in stored.columns:
        np.testing.assert_allclose(stored[column], replayed[column], rtol=1e-3, atol=1e-4)


@pytest.mark.parametrize(
    ("name", "differs"),
    [("shard", True), ("merged", True), ("bbm", True), ("leap2", False), ("bbm2", False)],
)
def test_an_older_revision_opens_and_its_replay_warns(name, differs, monkeypatch):
    """The files of revision 2 are too short for strides, and so happen to replay unchanged."""
    monkeypatch.setattr(ensembles, "_outdated", set())
    stored = brwtip.load(RELEASED / f"{name}.h5")
    with pytest.warns(UserWarning, match="realizations may differ") as said:
        replayed = replay(stored)
    assert said[0].filename == __file__
    assert stored.columns.keys() == replayed.columns.keys()
    np.testing.assert_allclose(stored.tip, replayed.tip, rtol=1e-8)
    assert np.allclose(stored.log_n, replayed.log_n, rtol=1e-8) != differs


def test_shards_of_two_revisions_never_mix(tmp_path):
    stored = brwtip.load(RELEASED / "shard.h5")
    later = shard(tmp_path, stored.index[-1] + 1, stored.index[-1] + 3)
    with pytest.raises(BrwtipError, match="another revision"):
        merge.merge([RELEASED / "shard.h5", later], tmp_path / "all.h5", stored.index[0])


def test_released_table_exact_values_and_history_open_and_replay():
    columns = sample_batch(SPEC, load_table(RELEASED / "table.h5", SPEC), range(8))
    np.testing.assert_allclose(columns["log_n"], brwtip.sample(**dict(SPEC), n=8).log_n)
    parameters, _, exact, *_ = load_record(RELEASED / "exact.h5", "exact")
    np.testing.assert_allclose(
        exact["ln_mean_n"], brwtip.exact(**parameters).ln_mean_n(exact["delta_x"])
    )
    parameters, _, history, *_ = load_record(RELEASED / "history.h5", "history")
    np.testing.assert_equal(history, asdict(brwtip.history(**parameters, times=history["time"])))


def test_a_released_set_of_exact_values_holds_within_its_errors():
    parts = parts_of(load_record(RELEASED / "exact_set.h5", "exact_set"))
    assert [part.parameters["xmin"] for part in parts] == [430, None]
    for parameters, _, stored, *_ in parts:
        solver, sizes = brwtip.exact(**parameters), stored["delta_x"]
        error = stored["mean_ln_n_error"] + solver.errors.ln_n_moments(sizes)[0]
        assert (abs(stored["mean_ln_n"] - solver.ln_n_moments(sizes)[0]) <= error).all()


def test_released_weighted_sums_and_modes_hold_within_their_errors():
    parameters, _, weighted, *_ = load_record(RELEASED / "weighted.h5", "exact")
    counted = load_record(RELEASED / "generating.h5", "exact").arrays
    solver, sizes, lambdas = brwtip.exact(**parameters), [1, 3], [0.5]
    polymer = solver.weighted(lambda depths: np.exp(-weighted["beta"] * depths))
    for stored, name, found in [
        (weighted, "weighted_mean_ln_n", polymer.ln_n_moments(sizes)[0]),
        (weighted, "weighted_generating", polymer.generating(sizes, lambdas)),
        (counted, "generating", solver.generating(sizes, lambdas)),
        (counted, "ln_mode_n", solver.ln_mode_n(sizes)),
    ]:
        assert (abs(stored[name] - found) <= 2 * stored[f"{name}_error"] + 1e-14).all()


def test_files_of_a_law_with_death_open_and_replay():
    """The table has survival probabilities, and the selection has a measurement and a held tip."""
    stored = brwtip.load(RELEASED / "selection.h5")
    spec = Spec(**stored.parameters)
    assert stored.is_selection and list(stored.index) == [1, 3, 5] and stored.xmin == 7
    columns = sample_batch(spec, load_table(RELEASED / "brw-table.h5", spec), range(6))
    np.testing.assert_allclose(columns["log_n"][1::2], stored.log_n, rtol=1e-8)
    np.testing.assert_allclose(stored["tied"], np.exp(stored.log_n_at(0)))


def test_files_of_a_law_without_a_front_and_of_a_capped_tip_open_and_replay():
    stored = brwtip.load(RELEASED / "xmax.h5")
    spec = Spec(**stored.parameters)
    assert (spec.xmax, spec.sampler) == (4, "step")
    columns = sample_batch(spec, load_table(RELEASED / "frontless-table.h5", spec), range(4))
    np.testing.assert_allclose(columns["log_n"], stored.log_n)
    _, _, exact, *_ = load_record(RELEASED / "first-branching.h5", "exact")
    found = [exact["first_branching_time"], exact["first_branching_tail"]]
    np.testing.assert_allclose(found, stored.exact().first_branching_law())
