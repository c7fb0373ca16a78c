"""From a case in plain floats to a posterior: problem, search, noise, sampling, diagnosis."""
