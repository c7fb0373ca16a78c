"""Step 4: each kind of file goes through the steps before, and gives its account."""
