"""Copies of an MXF file in which only the sound, and what describes it, is changed."""
