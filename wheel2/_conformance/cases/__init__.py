"""This package builds the vectors from the forge's catalogues, and has the cases that are not in those."""
