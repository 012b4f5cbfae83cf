"""One file per route, each declaring a `PAGE`. No mathematics here."""
