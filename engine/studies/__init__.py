"""One module per page: its frozen settings, and the functions from them to a result."""

from engine.studies.lookup import run

__all__ = ["run"]
