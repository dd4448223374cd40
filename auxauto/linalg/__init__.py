"""Factorisations and eigenvalues of sparse matrices. Nothing here knows of a model or a tissue."""
