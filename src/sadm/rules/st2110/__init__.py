"""SMPTE ST 2110: streams."""
