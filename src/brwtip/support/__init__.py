"""General helpers that know no physics: errors, validation, progress, signals and compiling."""
