"""Exact values on any lattice, by its own recursion, one step at a time."""
