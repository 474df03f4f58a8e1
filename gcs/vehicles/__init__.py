"""What the Connect tab, `doctor`, `emulate` and the rescue need to know of each real vehicle."""
