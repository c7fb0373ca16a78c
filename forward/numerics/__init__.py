"""Kernels and quadrature shared by the solutions."""
