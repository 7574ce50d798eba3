"""R's ``interval`` package: the NPMLE and rank tests for interval-censored data."""
