"""Control laws: the geometric baseline and its L1 augmentation, at both command levels."""
