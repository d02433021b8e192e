"""`imitlib reproduce`: running the notebooks, and publishing their results."""
