"""The studies of the menu's “Anytime codes” section, each named after its route."""
