"""The figure that a run file describes."""
