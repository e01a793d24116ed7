"""Each place where metadata is kept, read into a Source and written from one."""
