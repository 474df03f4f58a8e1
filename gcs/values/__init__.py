"""The values of the settings. They know nothing of who uses them."""
