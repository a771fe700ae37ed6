"""A script that fills the cache of compiled kernels, using two cores.

It runs before the tests, whose processes would otherwise each compile the same kernels.
"""

import gc
import multiprocessing

import brwtip
from helpers import MORTAL


def compile_for(*models):
    """Compile the kernels of these models, by making tiny calls of the samplers and the solver."""
    for model in models:
        for sampler in ["leap", "step", "tree"] if model.walk(1).has_sites else ["leap", "tree"]:
            brwtip.sample(2, delta_x=1, n=1, model=model, sampler=sampler)
        brwtip.sample(1000, delta_x=1, n=1, model=model)  # This is long enough for strides.
        brwtip.exact(30, xmax=0, model=model).ln_mean_n(1)  # This needs untilted rows.
        solver = brwtip.exact(2, model=model)
        solver.ln_mean_n(1)
        solver.ln_n_moments(1)
        solver.p_n(1, 1)
        solver.ancestor_law()


if __name__ == "__main__":
    gc.set_threshold(100_000)
    other = multiprocessing.Process(target=compile_for, args=[brwtip.BRW(**MORTAL)])
    other.start()
    compile_for(brwtip.Lattice(), brwtip.BBM())
    implicit = brwtip.exact(300)  # At this T, the lattice is solved by the implicit scheme.
    implicit.ln_mean_n(0)
    implicit.ln_n_moments(0)
    other.join()
    raise SystemExit(other.exitcode)
