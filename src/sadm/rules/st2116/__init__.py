"""SMPTE ST 2116: bursts."""
