"""Every setting, with its default and range, and the TOML files that hold them."""
