"""What can be said without a run: what a channel offers, what a plant needs, and the delay that results."""
