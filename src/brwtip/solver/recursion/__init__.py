"""Exact values for any walk on sites, by its own recursion, one step at a time."""
