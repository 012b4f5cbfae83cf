"""The studies of the menu's “Delayless codes” section, each named after its route."""
