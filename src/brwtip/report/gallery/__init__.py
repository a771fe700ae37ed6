"""Figures that any study can ask for by their module's name, as in `figures: [gaps]`.

`study/plugins.py` finds the modules in this folder, so adding a figure takes only a new module;
`gaps.py` is a short example. Each defines `FIGURE`, a `FigureSpec`, which brings together:

- the title and the caption;
- a requirement, which says which of the study's ensembles the figure can show;
- the function that draws the figure from the study's `Results`;
- its CSV table, whose rows come from a function `*_rows`, and which the report shows by means of
  `_for_readers`;
- any further exact values that the study must solve for it.

A user's own figure needs none of this, and stays outside the package; see docs/own.md.

Planning a study imports these modules, so they load matplotlib and scipy only inside functions.
"""
