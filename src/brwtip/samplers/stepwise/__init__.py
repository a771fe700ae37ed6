"""Conditioned steps of one δt, drawn by Bayes' rule, for the step and tree samplers.

- `colours.py` states the rule, and reads its probabilities from the FKPP table. Start there.
- `interface.py` declares the draws that each model provides, in `models/<model>/step.py`.
- `multinomial.py` divides particles among the possible steps.
- `occupation.py` holds the step sampler's particles, and moves them.
"""
