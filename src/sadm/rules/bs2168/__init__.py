"""ITU-R BS.2168: the emission profile."""
