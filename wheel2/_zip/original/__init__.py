"""This package records how a zip was made, and makes the very same zip again (`spec/origin.md`)."""
