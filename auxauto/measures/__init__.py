"""What is measured on patterns: peaks, depths in the tissue, and statistics over ensembles."""
