"""A user's own measurement: a function of one realization, whose results become columns.

Running a measurement:

- `measure.py` turns the user's function or file into a `Measure`.
- `observer.py` calls it on each realization, which it hands over as a `Realization`
  (`realization.py`), and checks the results.
- `reseeding.py` keeps its random numbers from repeating between workers and ranks.

Realizations may be joined only if they were measured alike. So each measurement has a digest, a
hash of what it does, which is stored with its results:

- `contents.py` computes the digest of a function.
- `script.py` reads, runs and hashes a file, and `sources.py` the user's modules that it imports.
- `lookups.py` finds code that can read values which a digest might miss.

A change to what is hashed would keep stored ensembles from joining new ones. See
docs/observables.md, "One measurement, or two?".
"""
