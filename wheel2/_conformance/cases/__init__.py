"""This package builds the vectors: the forge's catalogues, and the cases that are of no use to a fuzzer."""
