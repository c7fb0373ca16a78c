"""One file for each analytical solution."""
