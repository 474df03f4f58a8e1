"""A recorded flight, shown on the same instruments as a live one."""
