"""From tables of games to statistics and verdicts."""
