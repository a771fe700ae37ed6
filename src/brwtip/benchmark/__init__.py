"""The benchmark: whole stages, and hot loops against their limits."""
