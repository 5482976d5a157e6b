"""Jobs for people. Each joins a source of entries to a sink, and each command is a thin call of one."""
