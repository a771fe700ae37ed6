"""Fills the kernel cache on two cores, before the processes of the tests would each compile it."""

import gc
import multiprocessing
from math import inf

import brwtip
from helpers import MORTAL


def samplers_of(model):
    for sampler in brwtip.sample(2, delta_x=1, n=1, model=model).spec.model.samplers:
        brwtip.sample(2, delta_x=1, n=1, model=model, sampler=sampler)


def solver_of(model):
    solver = brwtip.exact(2, model=model)
    solver.ln_n_moments(1), solver.p_n(1, 1), solver.ancestor_law()


def lattice_and_bbm():
    for model in ("lattice", "bbm"):
        samplers_of(model)
        solver_of(model)


def any_law():
    samplers_of(MORTAL)
    solver_of(MORTAL)
    brwtip.exact(inf).ln_n_moments(0)


if __name__ == "__main__":
    gc.disable()  # a fifth of the compiling
    other = multiprocessing.Process(target=any_law)
    other.start()
    lattice_and_bbm()
    other.join()
    raise SystemExit(other.exitcode)
