"""The commands of `cyalf` that are no module of their own."""
