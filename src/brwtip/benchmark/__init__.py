"""The timings behind `brwtip benchmark`, which prints one table from each of two modules.

`stages.py` times whole commands, as a user would run them. `loops.py` times the innermost loops,
against the best that the core could do. See docs/performance.md, "Other stages".
"""
