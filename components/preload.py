"""Imported by the fork server, so that each job starts from a warm copy of the app."""

from components.serving.server import warm_up

warm_up()
