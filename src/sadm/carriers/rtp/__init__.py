"""The carriers that are ST 2110 streams, in captures."""
