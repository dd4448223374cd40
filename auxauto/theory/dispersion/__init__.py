"""The stability of the homogeneous state on a tissue without a boundary."""
