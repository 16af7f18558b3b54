"""Materials, furnaces and the theory of fronts, apart from any scheme or grid."""
