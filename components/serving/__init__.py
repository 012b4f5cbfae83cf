"""The server, its routes, and the commands that start it."""
