"""Accelerated failure time models: ``survreg`` and its distributions."""
