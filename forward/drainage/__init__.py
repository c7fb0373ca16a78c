"""The section between a divide and a drain, by finite elements."""
