"""ITU-R BS.2076: the model."""
