"""Predictions, designs and comparisons: numbers in, numbers out."""
