"""Sampled realizations as a user gets them, and the statistics that are estimated from them.

- ensemble.py has the public class `Ensemble`, which `brwtip.sample` and `brwtip.load` return.
- estimators.py estimates the mean, median and spread of the count, with their errors. A study's
  report uses the same estimators.
- measured.py summarizes the columns of a user's own measurement.
- plots.py draws an ensemble, and exports.py converts data for xarray and pandas.
- study_results.py opens a finished study, for `brwtip.load_study`, and solved.py gathers the exact
  values in its files.
"""
