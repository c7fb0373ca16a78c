"""Step 5: what the files and the arguments say becomes a case in one set of units."""
