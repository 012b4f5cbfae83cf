"""Imported by the fork server, so that each job starts from a warm copy of the app."""

import signal

signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl+C reaches the fork server too, and should end it without a word.

from components.serving.server import warm_up  # noqa: E402

warm_up()
