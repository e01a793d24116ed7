"""SMPTE ST 2067: IMF track files."""
