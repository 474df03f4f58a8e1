"""Flight logs: writing, reading, repair, export and replay."""
