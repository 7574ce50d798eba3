"""Turns an R script into Python, and checks the translation against R."""
