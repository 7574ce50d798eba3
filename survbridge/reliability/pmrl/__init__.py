"""Accelerated life tests by proportional mean residual life."""
