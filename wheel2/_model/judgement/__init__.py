"""This package judges what a wheel says of itself, by section 5 of `spec/zip.md`."""
