"""One case run for many values of its keys."""
