"""What builds the manual: its site, its API pages and its pictures."""
