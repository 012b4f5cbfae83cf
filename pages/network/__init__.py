"""Late packets, and loss on both links."""
