"""The paper's lattice."""
