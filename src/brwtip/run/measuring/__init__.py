"""A user's own measurements: a function of one realization, whose results become columns."""
