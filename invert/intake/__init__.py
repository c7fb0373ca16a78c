"""Options, case files, CXTFIT input and tables become a case: here it is decided what the columns mean."""
