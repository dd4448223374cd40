__version__ = "0.2.0"
"""This is the version of auxauto, which each result folder records."""
