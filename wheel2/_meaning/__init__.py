"""What Wheel 1.0 says about the files of a wheel, whatever holds them (`spec/zip.md`).

Zips and folders both come down to loose files with zip paths. This package sorts those into a wheel, and checks
what `METADATA`, `WHEEL` and `RECORD` claim.
"""
