"""The greedy rules."""
