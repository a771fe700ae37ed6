"""Solutions of the FKPP equation: u(τ, ξ), the probability that the tip is at or beyond ξ."""
