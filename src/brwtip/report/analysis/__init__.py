"""Statistics of a finished study: its ensembles beside their exact values, fits, and tables."""
