"""This package reads and writes a wheel as a folder, laid out as unzip would leave it."""
