"""Where a case's solid is at its start: in shapes, in a picture, or in another run."""
