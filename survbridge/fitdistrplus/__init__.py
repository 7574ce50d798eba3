"""R's fitdistrplus: one distribution fitted to complete or censored data."""
