"""The studies of the menu's “Start” section, each named after its route."""
