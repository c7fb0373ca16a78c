"""The report and its figures, from saved data alone."""
