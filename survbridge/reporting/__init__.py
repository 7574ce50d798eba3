"""The validation report, and tables for a manuscript."""
