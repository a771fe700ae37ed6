"""The last stage of a study, which turns its finished files into tables, figures and a report.

Three commands do the work, and each has one entry point here:

- `brwtip analyse` writes the CSV tables, by `analysis.summaries.write_tables`.
- `brwtip figures` draws the figures, by `drawing.draw.draw_figures`.
- `brwtip report` joins both into one self-contained HTML page, by `page.write_report`.

`analysis/` loads the ensembles and the exact values, and computes statistics from them. `drawing/`
has the tools for plots. `gallery/` has one module for each figure that any study can ask for; the
paper's own figures are in `brwtip.paper`, and use the same tools. The modules beside this one build
the page: `opening` writes its first statements, `sections` its tables and `typeset` its formulas.
`own` runs the user's own files of figures and tables.
"""
