"""The kernels of branching Brownian motion, whose parameters are in `problem/bbm.py`.

BBM has no lattice to follow step by step. So it has no kernels for the step and tree samplers, or
for the solver's recursion. Its `solver.py` serves only the solver's untilted rows.
"""
