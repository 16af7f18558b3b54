"""What the models and the backends agree on: the fields, the shared structs, the walls and the problem."""
