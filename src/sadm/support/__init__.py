"""What knows nothing of our field: text, gzip, whole-or-nothing files and threads."""
