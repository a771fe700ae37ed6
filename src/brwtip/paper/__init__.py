"""All that belongs to the paper of Le, Mueller and Munier, arXiv:2003.04362: its figures, tables,
constants and claims. Nothing else in brwtip imports this package; `study/plugins.py` finds it.
"""
