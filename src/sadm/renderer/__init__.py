"""BS.2127: a timeline and its audio, rendered to loudspeakers."""
