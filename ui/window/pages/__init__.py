"""The pages of the window's left column. Each is built as `Page(session)`."""
