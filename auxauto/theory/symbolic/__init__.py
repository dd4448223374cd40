"""Exact algebra on the terms of a model, within a time limit."""
