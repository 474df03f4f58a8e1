"""A process of its own for a library that can hang, so that it can be killed and started again."""
