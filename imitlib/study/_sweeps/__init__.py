"""Experiments on many random games, in batches."""
