"""A wheel, whether a `.whl2`, a zip or a folder holds it.

`source` says what every shape offers. `gather` and `assembly` make a wheel out of loose files, and `judgement` decides
whether what the wheel says of itself is sound.
"""
