"""What to compare for the reliability methods."""
