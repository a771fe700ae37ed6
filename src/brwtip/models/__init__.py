"""The models, each in a folder with one file for each layer that it serves.

`model.py` states the model. `fkpp.py`, `solver.py`, `leap.py` and `step.py` provide the functions
that those layers declare in their `interface.py`.
"""
