"""Draws from arrays. Matplotlib loads only when something is drawn."""
