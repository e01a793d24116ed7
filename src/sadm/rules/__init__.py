"""Checks against the standards."""
