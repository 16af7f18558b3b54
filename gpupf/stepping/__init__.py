"""Time: the length of a step, the clock, and when outputs are due."""
