"""The carriers that are XML alone: a file, a folder of frames, or JSON lines."""
