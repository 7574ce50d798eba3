"""What to compare for the methods of R's ``fitdistrplus``."""
