"""The leap sampler: the fast sampler, which takes many steps at once and averages over crowds.

It first draws the tip X, the rightmost position at the final time T. It then grows the population
from time 0 to T, given that its tip ends exactly at X. The FKPP table supplies the probabilities
for that conditioning. `run/recording.py` calls `sample_leap` in `batch.py`, and the method is
derived in docs/method.md, "The leap sampler".

Units
-----
A position is a *depth*: the number of sites behind X, so that it indexes the table directly.
"Ahead" and "nearer" mean a smaller depth, and "behind" and "deeper" a larger one. Time is counted
down: `step` is τ, the number of steps left until T. A *row* is the table at one τ, and a *slab* is
a run of rows, one for each leap. A tilt, and so γ0, is a rate per site.

Terms
-----
leap      A run of up to 64 steps that is taken at once.
U         The probability that a free particle has a descendant at X or beyond at time T.
R         The probability that its best descendant ends exactly at X.
winner    A particle whose best descendant ends exactly at X. The first particle is one.
plain     Any other particle: all its descendants end behind X.
subtree   The free offspring of one particle over a leap. Its *leaves* are those alive at the end.
G         The mean number of leaves of a subtree, by displacement.
spine     Within a winner's subtree, the line of descent to a winning leaf.
field     The mean density that stands for plain particles where they are crowded. It is held on
          *nodes*, some sites apart, and the *mass* of a node is its mean number of particles.
edge      The foremost node of the field. Ahead of it, particles are followed one by one.
round     The leaps from one exchange of mass across the edge to the next; usually a single leap.
stride    Many leaps taken at once, while there is no plain particle outside the field.
martingale weight
          A particle's mean contribution to any late count. It has the shape y exp(-γ0 y), at a
          distance y behind the place where U would be about 1.

Modules, in the order in which to read them
-------------------------------------------
The main path:
    batch.py          builds the constants, and leads a batch of realizations through the slabs.
    evolve.py         is the main loop: one realization through one slab. It calls the next four.
    particles.py      moves plain particles and winners over a leap. This part is exact.
    field.py          moves the field over a leap.
    exchange.py       places the edge, exchanges mass across it, and restores the field's noise.
    strides.py        moves the field and the winners over a stride. It is compiled by itself,
                      and only if T is long enough for a stride.
    final_counts.py   turns the population at time T into counts of particles.
    population.py     holds a realization between two slabs, packed into one array.
    ancestors.py      records the line of descent to the tip, if a measurement asks for it.

Constants, computed before a batch starts:
    constants.py      gathers them all, for the kernels.
    nodes.py          chooses the field's grid, and puts G on it.
    tuning.py         sets the length of a round, the noise, and the depth at which mass is dropped.
    moments.py        gives those two the constants r and κ, from the moments of one subtree.
    stride_tables.py  sets how long a stride may be, and how it spreads mass.
    martingale.py     measures the martingale weight near the front, for strides.

Tools:
    interface.py      declares what each model provides, in `models/<model>/leap.py`.
    sites.py          provides part of that for all models whose particles stand on sites.
    reading.py        takes rows out of a slab, and fetches them ahead of their use.
    draws.py          draws random numbers inside kernels.
    workspace.py      holds the kernels' scratch memory.
"""
