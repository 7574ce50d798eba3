"""Accelerated life tests: what a ``survreg`` fit says about its stresses."""
