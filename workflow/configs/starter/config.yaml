# yaml-language-server: $schema=workflow/configs/schema.json
# A small study to adapt. `snakemake --cores 2` runs it, and then makes only what you have changed.
study: mine # The results go to results/mine/.
title: Where the tip comes from

model: lattice # The paper's walk. It may also be bbm, or a branching law of your own.
delta_x: [2, 5, 10, 15, 20] # Particles are counted within these distances of the tip.
realizations: 2000 # If you raise this, the realizations that you have are kept.
shard_size: 2000 # One task samples this many, and a cluster runs several tasks at once.
ensembles:
  - {T: 200} # The tip is free.
  - {T: 200, xmin: 300} # The tip is at 300 or beyond, some 28 ahead of its usual place.

# This file measures each realization. After an edit to it, the study samples anew.
measure: measurement.py

# These files use the finished results. An edit to one of them samples nothing.
figures: [ancestor.py] # You may add brwtip's figures by number or name, as in [ancestor.py, 7].
tables: [correlations.py]
