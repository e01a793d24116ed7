"""The carriers that are MXF files: ST 2131, ST 2127, and bursts in sound tracks."""
