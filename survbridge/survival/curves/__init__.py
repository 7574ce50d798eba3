"""Survival curves: Kaplan–Meier, Aalen–Johansen and Turnbull, and what is read from them."""
