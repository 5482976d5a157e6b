"""The catalogue of ways to break one rule of the format.

A fault turns any valid wheel into a file that breaks its rule, with the checksums recomputed so that a parser gets
that far. It adds entries under the same names as an oddity does, so it is not applied on top of one.
"""

from wheel2._conformance.forge.faults import contents, framing, optional, table, varints, zstd

_MODULES = (framing, zstd, contents, table, optional, varints)
FAULTS = tuple(fault for module in _MODULES for fault in module.faults())
