"""Figures that any study can ask for. To add one, add a module: `gaps.py` is a short example."""
