"""Step 3: from the cells of those columns to numbers, for each row that is a sample."""
