"""Races the anytime and delayless schemes on one plant, one bit budget and the same losses. See docs/compare.md."""
