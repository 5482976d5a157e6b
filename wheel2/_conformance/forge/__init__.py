"""The forge, which makes wheels, sound and broken, for the vectors and the Hypothesis strategies.

The forge is a witness against the codec, so it shares no code with it: it follows the spec alone, checks
nothing that it is given, and knows what a file holds from how the file was built, never from reading it back.

    wire      varints, chunks and the checksum chain
    blocks    stored blocks, zstd frames put together by hand, and the x86 filter
    model     a wheel with every choice of encoding, and what a decoder must say of it
    origin    a zip of a wheel, and the `oRIG` and `pROF` chunks that lead back to it
    encode    from the model to chunks and bytes
    oddities  the catalogue of legal things that a parser is likely to get wrong
    faults    the catalogue of ways to break one rule
    large     the oddities and faults that take seconds
    deltas    deltas and their bases, sound and broken
    zips      zip wheels, with catalogues of their own in zip_oddities and zip_faults
"""
