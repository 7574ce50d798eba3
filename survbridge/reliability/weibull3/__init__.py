"""The three-parameter Weibull distribution."""
