"""Figures: the paper's ten, and those of the further studies."""
