"""The pages of the menu's “Anytime codes” section, beside the figures that only they draw."""
