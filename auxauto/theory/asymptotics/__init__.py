"""Steady states for small transport, as series in T."""
