"""The units in which steps along a curve are measured."""
