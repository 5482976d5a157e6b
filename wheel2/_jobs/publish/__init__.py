"""The jobs that offer a folder of wheels to installers."""
