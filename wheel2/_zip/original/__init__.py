"""Recording how a zip was made, and making the very same zip again (`spec/origin.md`)."""
