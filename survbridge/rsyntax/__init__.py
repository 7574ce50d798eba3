"""One grammar for R expressions, shared by formulas and script migration."""
