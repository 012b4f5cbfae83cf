"""Lossy Loop: `server` for gunicorn, and `main` for the `lossyloop` command."""

import argparse
import io
import os
import signal
import sys
from pathlib import Path
from typing import Any


def __getattr__(name: str) -> Any:
    # Built on first use: `--help` stays instant, and job processes that import this module stay light.
    if name == "server":
        from components.serving.server import dashboard

        return dashboard().server
    raise AttributeError(f"module 'app' has no attribute {name!r}")


def _port(text: str) -> int:
    if not (text.isdecimal() and int(text) < 65536):
        raise argparse.ArgumentTypeError(f"{text!r} is not a port from 0 to 65535")
    return int(text)


def _run(scenario: Path, out: Path) -> None:
    from components.serving.batch import run_scenario
    from engine import InputError

    if isinstance(sys.stdout, io.TextIOWrapper):  # Verdicts have Greek letters, which some consoles lack.
        sys.stdout.reconfigure(errors="replace")
    try:
        run_scenario(scenario, out)
    except InputError as error:
        sys.exit(f"lossyloop: {error}")
    except KeyboardInterrupt:
        sys.exit(130)


def _work() -> None:
    if not os.environ.get("REDIS_URL"):
        sys.exit("lossyloop: set REDIS_URL, such as redis://127.0.0.1:6379/0. Without it the server needs no worker.")
    from components.jobs.remote import celery_jobs
    from components.serving.server import warm_up

    warm_up()
    print("The worker is ready.", flush=True)
    celery_jobs().work()


def main() -> None:
    parser = argparse.ArgumentParser(prog="lossyloop", description="Serve the Lossy Loop dashboard.")
    parser.add_argument("--host", default="127.0.0.1", help="address to listen on (default: %(default)s)")
    parser.add_argument("--port", type=_port, default=8050, help="0 picks a free one (default: %(default)s)")
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")
    commands = parser.add_subparsers(dest="command", title="instead of serving", metavar="COMMAND")
    run = commands.add_parser("run", help="compute a scenario file without a browser")
    run.add_argument("scenario", type=Path, help="a file saved with Export, Scenario file")
    run.add_argument("--out", type=Path, required=True, metavar="DIR", help="the folder for the results")
    commands.add_parser("worker", help="compute long runs for the servers that share REDIS_URL")
    arguments = parser.parse_args()

    if arguments.command == "run":
        _run(arguments.scenario, arguments.out)
        return
    # While loading there is nothing to tidy up, and the compiler could swallow a KeyboardInterrupt.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    if arguments.command == "worker":
        _work()
    else:
        print("Starting Lossy Loop.", flush=True)
        from components.serving.launcher import serve

        serve(arguments.host, arguments.port, open_browser=not arguments.no_browser)


if __name__ == "__main__":
    main()
