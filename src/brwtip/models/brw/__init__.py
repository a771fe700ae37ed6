"""Any branching law on a lattice."""
