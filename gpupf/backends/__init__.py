"""The backends, which advance and measure fields where they live."""
