"""What the chunks hold: header, metadata, table, blocks, notes and origin (sections 3 to 10 of the spec).

With `_framing` and `_support` this is all that reading and writing a `.whl2` takes. It loads no zip, mail, HTTP or
terminal library, so an installer could vendor it.
"""
