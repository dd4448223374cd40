"""Values and equations that were obtained without auxauto."""
