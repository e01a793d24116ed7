"""`--bed`: tracks are shared, and what the level or the profile still cannot hold is rendered."""
