"""Fills the kernel cache on two cores, before the processes of the tests would each compile it."""

import gc
import multiprocessing

import brwtip
from helpers import MORTAL


def use(*models):
    for model in models:
        for sampler in ["leap", "step", "tree"] if model.walk(1).has_sites else ["leap"]:
            brwtip.sample(2, delta_x=1, n=1, model=model, sampler=sampler)
        solver = brwtip.exact(2, model=model)
        solver.ln_mean_n(1), solver.ln_n_moments(1), solver.p_n(1, 1), solver.ancestor_law()


if __name__ == "__main__":
    gc.set_threshold(100_000)
    other = multiprocessing.Process(target=use, args=[brwtip.BRW(**MORTAL)])
    other.start()
    use(brwtip.Lattice(), brwtip.BBM())
    smooth = brwtip.exact(300)  # the lattice, by the implicit scheme
    smooth.ln_mean_n(0), smooth.ln_n_moments(0)
    other.join()
    raise SystemExit(other.exitcode)
