"""The methods that people used before least squares and posteriors, each with its chart."""
