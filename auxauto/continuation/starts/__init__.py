"""The first point of a curve, and the direction in which it is left."""
