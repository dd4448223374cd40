__version__ = "0.1.0"
"""This is the version of auxauto, which each result folder records."""
