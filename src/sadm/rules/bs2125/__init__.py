"""ITU-R BS.2125: frames and flows."""
