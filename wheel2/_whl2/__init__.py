"""The `.whl2` shape of a wheel: the codec, with files and threads around it."""
