"""Simulates how often each default interval holds the truth. See ``docs/coverage.md``."""
