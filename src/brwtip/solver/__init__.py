"""Exact values on the lattice, without sampling."""
