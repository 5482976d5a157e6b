"""The vectors, built from the forge's catalogues and from the cases that are not in those."""
