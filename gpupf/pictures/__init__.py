"""Pictures of runs. These modules import matplotlib, so import them only to draw."""
