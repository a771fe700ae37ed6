"""A study: its configuration, the files it makes, and their state."""
