"""What the notebook for a user's own network calls."""
