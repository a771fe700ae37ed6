"""The kernels of any branching law on a lattice, whose parameters are in `problem/brw/`.

They loop over the law's outcomes and over the children of each. See docs/method.md, "Any branching
law".
"""
