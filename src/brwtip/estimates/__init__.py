"""What the public functions hand to a user: ensembles, and the results of studies."""
