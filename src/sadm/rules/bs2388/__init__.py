"""Report ITU-R BS.2388: good practice."""
