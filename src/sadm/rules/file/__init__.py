"""Rules on any input, whatever its standard."""
