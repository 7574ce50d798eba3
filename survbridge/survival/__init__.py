"""The methods of R's ``survival`` package."""
