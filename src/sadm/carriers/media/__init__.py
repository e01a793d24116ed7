"""Sound in the containers that FFmpeg reads, through PyAV."""
