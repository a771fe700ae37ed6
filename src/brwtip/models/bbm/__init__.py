"""Branching Brownian motion."""
