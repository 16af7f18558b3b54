"""The models, one folder each. Beside them are the parts that each must have."""
