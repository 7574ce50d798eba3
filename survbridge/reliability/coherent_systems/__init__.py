"""Component lifetimes from the progressively censored failures of coherent systems."""
