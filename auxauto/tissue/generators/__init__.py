"""Tissues that are generated from a few numbers: lattices and Voronoi discs."""
