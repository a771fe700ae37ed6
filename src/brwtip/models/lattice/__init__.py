"""The kernels of the paper's lattice, whose parameters are in `problem/lattice.py`.

A particle only jumps left, jumps right or splits in two. So these are the shortest kernels, and the
best ones to read first.
"""
