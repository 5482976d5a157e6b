"""This layer turns the data of each chunk into values and back, with one module for each type. It does no I/O."""
