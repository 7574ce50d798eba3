"""The dependence of two right-censored times: their joint survival, and Kendall's tau."""
