"""Samplers: from a table and a seed to realizations."""
