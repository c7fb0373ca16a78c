"""The default treatment of errors: fit by weighted least squares, and judge that fit under every plausible error.

The equations are in docs/methods.md, in this order:

transform     the scales on which residuals are squared, from even weights to logarithms
weighting     the sum of squares on such a scale
nodes         that sum from a few hundred rows of a long record
outliers      lone points that are suspect
bins          a long curve in a few dozen stretches
kinds         the prior over covariances of the errors
mixture       their posterior, and how far they would move the fit
weighted_fit  one weighting at its optimum, with the variance of that optimum
selection     the weightings that the data leave open
likelihood    their average, as one posterior
scatter       the size of one error, for the band of a new measurement
description   what is reported about the errors
"""
