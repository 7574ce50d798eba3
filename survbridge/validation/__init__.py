"""Reruns a fit in R and in lifelines, and compares the results."""
