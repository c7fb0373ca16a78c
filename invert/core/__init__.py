"""From a case in plain floats to a posterior: problem, start, least squares, sampling, diagnosis."""
