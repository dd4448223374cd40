"""Files for other programs: states as tables and VTK, and equations as input files."""
