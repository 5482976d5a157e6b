"""Converting zip wheels to `.whl2` files and back, one at a time or by the folder."""
