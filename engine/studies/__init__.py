"""One module per page: its frozen settings and the function from them to a result."""
