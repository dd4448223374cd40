"""Pictures of values on the cells of a tissue."""
