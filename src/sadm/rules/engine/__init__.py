"""What a rule is, what it is given, and how its hits become findings."""
