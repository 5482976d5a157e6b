"""These jobs offer a folder of wheels to installers."""
