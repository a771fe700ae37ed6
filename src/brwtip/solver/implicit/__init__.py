"""Exact values at a cost that grows as ln T, for bbm and for fine lattices.

Seen from the front, the solution changes on the scale of the time itself, so an implicit scheme can
take steps in proportion to t. Read `equation.py` first, then `run.py` and `method.py`.
"""
