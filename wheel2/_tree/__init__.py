"""Folders, as a source and as a sink. A wheel's tree is the one that unzip would give."""
