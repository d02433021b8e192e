"""Where rewards lead, and plans: uniform and targeted."""
