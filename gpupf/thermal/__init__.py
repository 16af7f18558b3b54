"""Thermal sources in their own coordinates: Rosenthal's, and the histories and fields of other codes."""
