"""The kit for authors of parsers. It shares no code with the reader or the writer."""
