"""This package reads and writes `.whl2` files.

With the layers below, it loads no zip, mail, HTTP or terminal library, so an installer could vendor it.
"""
