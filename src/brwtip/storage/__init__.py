"""The files that brwtip writes and reads. docs/formats.md describes their layouts.

- atomic.py makes every file appear whole or not at all.
- container.py is the checksummed HDF5 container, which the next three modules fill.
- fkpp_tables.py stores the FKPP table, ensembles.py sampled realizations, and exact.py the solver's
  values.
- merge.py joins the files of an ensemble into one.
- text_tables.py writes tables of results as CSV, LaTeX and Markdown.

The jobs in run/ and cli/ write the HDF5 files, and estimates/ and report/ read them.
"""
