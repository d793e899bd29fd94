"""Censored maximum likelihood: `ranking` fits the families of `tisvep.distributions` and compares them.

`scipy.special` takes longer to import than most fits take to run. So these modules import only `scipy`,
which loads it on first use, and a Weibull or lognormal fit seldom uses it.
"""
