"""The draft's own layer: preamble, varints, flags and the checksum chain (sections 1 and 2 of the spec).

`varint`, `preamble` and `chain` do no I/O. `reader` and `writer` are thin loops around them.
"""
