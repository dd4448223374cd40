"""Tissues and cell data in delimited text, as spreadsheets and segmentation programs save it."""
