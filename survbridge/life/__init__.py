"""Life data analysis: the methods that fits of survreg, fitdist and fitdistcens share."""
