"""The report and its figures. They see only a result."""
