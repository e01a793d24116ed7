"""ST 2116 data bursts."""
