"""A run's directory: the files in it, and how they are written and read."""
