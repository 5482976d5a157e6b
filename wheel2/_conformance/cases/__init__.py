"""Vectors that are not in the catalogues of `wheel2._conformance.forge`, because they are of no use to a fuzzer."""
