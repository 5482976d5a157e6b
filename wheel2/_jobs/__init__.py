"""The functions that people call. Most join a source to a sink, and each command calls one."""
