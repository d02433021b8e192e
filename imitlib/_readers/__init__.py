"""Networks and games from users' files. `docs/formats.md` has the rules."""
