"""Finds R, starts it, and passes values both ways. It knows nothing of survival analysis."""
