"""A tracer test as three factors in the Laplace domain: an inlet, a path, and the storage along it."""
