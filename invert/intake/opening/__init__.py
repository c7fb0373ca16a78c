"""Step 1: from a file to the table that is meant, with the rows that are wanted."""
