"""The production sampler: leaps of many steps, given that the tip is exactly at X.

Positions are depths, in sites behind X, so that they index the table directly.
"""
