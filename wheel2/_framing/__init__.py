"""This layer is the outer framing: preamble, varints, flags and the checksum chain (sections 1 and 2 of the spec)."""
