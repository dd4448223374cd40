"""A run file over a grid of values, in this process or on a cluster."""
