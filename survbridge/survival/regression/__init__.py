"""What the regressions share."""
