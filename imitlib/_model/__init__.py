"""The game, its update rules and dynamics, and random games. Start reading here."""
