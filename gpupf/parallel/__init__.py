"""One grid over several processes."""
