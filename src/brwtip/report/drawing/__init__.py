"""The tools with which the figures of `report/gallery/` and `paper/figures/` are drawn.

- `style` has the colours, panels, titles and legends.
- `series` draws one series of sampled points or exact values.
- `labels` names ensembles and windows in titles and legends.
- `draw` calls each figure of a study, and saves it.

A series is identified by its `number`, counted from 0, which decides its colour and its marker.
"""
