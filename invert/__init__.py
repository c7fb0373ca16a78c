"""Fit transport models to tracer data."""
