"""The game, its links, and its update rules in plain Python."""
