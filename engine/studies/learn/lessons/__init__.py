"""The guided lessons, one file per topic. `study` lists them."""
