"""How the shipped labeller is trained and exported."""
