"""The cube: screening a panel, and storing the result."""
