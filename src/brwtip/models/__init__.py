"""The kernels of each model: the inner loops that depend on how its particles move and branch.

The models' parameters and moments are in `problem/`. Here each model has a folder, with one file
for each layer that it serves:

- `fkpp.py` advances the FKPP table, as declared in `fkpp/interface.py` and `fkpp/stepwise.py`. bbm
  also has `untilted.py`, for rows without a tilt.
- `solver.py` has the derivatives of one step, as declared in `solver/recursion/interface.py`.
- `leap.py` draws for the leap sampler, as declared in `samplers/leap/interface.py`.
- `step.py` draws for the step and tree samplers, as declared in `samplers/stepwise/interface.py`.

No layer imports these files by name. `by_model` in `support/jit.py` finds them by their folder,
which a walk names in its `kernels`.
"""
