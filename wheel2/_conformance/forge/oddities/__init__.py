"""The catalogue of legal things that a parser is likely to refuse or misread.

An oddity turns any valid wheel into another. It adds entries only under `odd` or under names that the format treats
specially, and the wheels that it is given have neither. One that needs other names drops the wheel's entries first.
"""

from wheel2._conformance.forge.oddities import blocks, optional, table

ODDITIES = tuple(oddity for module in (blocks, table, optional) for oddity in module.oddities())
