"""What every result shares: the record of its call, immutability, printing and JSON."""
