"""Drawing from a posterior. docs/methods.md describes the default engine's way, and what each shortcut is for.

modes       peaks, each with its normal approximation
ranges      default priors that follow the likelihood
varying     parameters that differ from run to run
proposal    a mixture of Student t distributions
importance  every point that was tried, as one importance sample
fitting     fitting the mixture to that sample
geometry    what slopes and curvatures show that random draws miss
imitation   a kernel that proposes from such a mixture
blocks      a kernel that moves each of many runs by itself
moves       what both hand to emcee
stand_in    a cheap substitute for a costly model
sampler     running a kernel until the draws can be trusted
chains      the draws, and their diagnostics
"""
