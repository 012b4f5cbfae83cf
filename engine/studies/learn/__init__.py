"""The studies of the menu's “Learn” section, each named after its route."""
