"""Exact values for any walk on sites that has a front, by the walk's own FKPP recursion.

This method takes every step of the walk, so it has no grid to refine, and its cost grows faster
than T. See docs/exact.md, "The methods".

`method.py` presents it to the rest of the solver. `generating.py` computes E[λ^n] and the law of
the tip, and `adjoint.py` computes <n> and the law of the common ancestor. Both call the one-step
kernels that `interface.py` declares, and that each model provides in `models/<model>/solver.py`.

Lengths here are in sites, and times in steps. Rows and frames are those of `fkpp/`.
"""
