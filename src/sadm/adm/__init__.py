"""The BS.2076 document."""
