"""Tissues and cell data in tables, as spreadsheets and segmentation programs save them."""
