"""Tests of the tools that shorten compiling: references, links and machine instructions.

The kernels here are compiled by plain numba, because brwtip's cache serves only its own modules.
"""

import gc
from typing import NamedTuple

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from brwtip.fkpp.rows import scales
from brwtip.support import linking
from brwtip.support.instructions import copy_floats, multiply_add
from brwtip.support.linking import UNLINKED, SeparateKernel, call_if_linked
from brwtip.support.references import Reference


class Inner(NamedTuple):
    flag: bool
    cube: np.ndarray
    number: float


class Outer(NamedTuple):
    out: np.ndarray
    inner: Inner
    whole: int


@numba.njit
def read_all(outer, i, j, k):
    """Return something of every field, and write to one."""
    inner = outer.inner
    outer.out[1] = inner.number
    return inner.flag, inner.cube.shape, inner.cube[i, j][k], outer.whole


@given(
    st.booleans(),
    arrays(np.int64, array_shapes(min_dims=3, max_dims=3, max_side=4), unique=True),
    st.floats(allow_nan=False),
    st.integers(-(2**63), 2**63 - 1),
)
def test_a_reference_reads_and_writes_as_its_tuple_does(flag, cube, number, whole):
    out = np.zeros(2)
    reference = Reference(Outer(out, Inner(flag, cube.copy(), number), whole))
    for index in np.ndindex(cube.shape):
        assert read_all(reference, *index) == (flag, cube.shape, cube[index], whole)
    assert out.tolist() == [0, number]


@pytest.mark.parametrize("unfit", [np.zeros(4)[::2], np.zeros((2, 2)).T, 1j, (1, 2)])
def test_a_reference_refuses_what_it_would_misread(unfit):
    with pytest.raises(TypeError, match="cannot hold"):
        Reference(Inner(True, unfit, 0.0))


def test_a_linked_kernel_returns_and_raises_and_takes_only_its_own_types(monkeypatch):
    monkeypatch.setattr(linking, "hot", numba.njit)

    @SeparateKernel
    def halved(values, index):
        if index >= len(values):
            raise IndexError
        return values[index] / 2, index

    @numba.njit
    def call(link, values, index):
        return call_if_linked(link, (values, index), (values[0], index + 1))

    values = np.array([3.0, 5.0])
    link = halved.link(values, 0)
    assert call(link, values, 1) == (2.5, 1)
    assert call(UNLINKED, values, 1) == (3.0, 2)
    with pytest.raises(IndexError):
        call(link, values, 2)
    with pytest.raises(TypeError, match="other types"):
        call(link, values.astype(np.float32), 1)


def test_compiling_leaves_the_garbage_collector_as_it_was():
    thresholds = gc.get_threshold()
    scales.compile((numba.float64, numba.float64, numba.int64))
    assert gc.get_threshold() == thresholds


def test_instructions_do_in_a_kernel_what_they_do_in_python():
    def both(target, source):
        copy_floats(target[1:], source)
        return multiply_add(source[0], source[1], 0.5)

    for function in (both, numba.njit(both)):
        target = np.zeros(4)
        assert function(target, np.array([2.0, 3.0])) == 6.5
        assert target.tolist() == [0, 2, 3, 0]
