"""Bifurcation diagrams, maps of two parameters, and ensembles."""
