"""Reading and writing zip wheels (`spec/zip.md`).

`zipfile` is not used. It hides repeated names, local headers that disagree, overlaps and stray bytes, reads names
differently on each host, and cannot write a zip back byte for byte.
"""
