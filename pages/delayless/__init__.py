"""The pages of the menu's “Delayless codes” section, beside the figures that only they draw."""
