"""Runs the studies and turns their results into the pictures and tables of the docs."""
