"""From a table and a formula to R's model frame and model matrix."""
