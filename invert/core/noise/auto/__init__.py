"""The default treatment of errors: fit by weighted least squares, and judge that fit under every plausible error.

weighting    the scales on which residuals are squared, from even weights to logarithms
outliers     lone points that are suspect
bins         a long curve in a few dozen stretches
mixture      how well each kind of error explains the residuals, and how far it would move the fit
candidates   the weightings that the data leave open, each fitted and judged
likelihood   their average, as one posterior
scatter      the size of one error, for the band of a new measurement
description  what is reported about the errors
"""
