"""Tissues that are built from data in memory: graphs, images, meshes and polygons."""
