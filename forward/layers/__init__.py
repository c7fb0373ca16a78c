"""A tank of two layers, in the Laplace domain."""
