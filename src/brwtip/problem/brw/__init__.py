"""Any branching law on a lattice, as a user states it and as a walk in sites and steps."""
