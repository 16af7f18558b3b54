"""What is measured on the fields: tips, and the spacing of an array."""
