"""What brwtip changes in Snakemake itself: its hooks, its scaling, and what it prints."""
