"""Running notebooks, and their result files."""
