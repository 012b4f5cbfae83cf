"""`lossyloop run`: a scenario's numbers as files, without a browser."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path

from tqdm import tqdm

from components.catalogue import page_at
from components.exports import figure_rows, table_rows
from components.page import Job
from components.view import Script, View, plain
from engine.errors import InputError
from engine.readers.files import file_bytes, parse_json
from engine.studies.scenario import Scenario, scenario_of
from engine.studies.settings import Settings
from engine.writers import WRITERS, as_csv, safe_name


def _finished(job: Job, settings: Settings) -> View:
    with tqdm(total=100, desc=job.label, bar_format="{l_bar}{bar}| {elapsed}{postfix}") as bar:
        for view, _ in job.views(settings):
            bar.set_postfix_str(view.status, refresh=False)
            bar.update(max(round(100 * (view.progress or 0)) - bar.n, 0))
        bar.update(100 - bar.n)
    return view


def _views(scenario: Scenario) -> Iterator[tuple[str, View]]:
    """Each view with the prefix of its files. A run that takes the live view's place needs none."""
    page = page_at(scenario.route)
    jobs = [job for job in page.jobs if job.run.__name__ in scenario.tasks or not job.adds]
    if all(job.adds for job in jobs):
        yield "", page.view(scenario.settings)
    for job in jobs:
        yield f"{job.run.__name__}-" if job.adds or job is not jobs[0] else "", _finished(job, scenario.settings)


def _files(view: View) -> Iterator[tuple[str, bytes]]:
    verdict = {key: value for key, value in plain(view.verdict).items() if key != "actions"}
    yield "verdict.json", json.dumps({**verdict, "facts": view.facts}, indent=2).encode()
    for name, figure in view.figures.items():
        yield f"figure-{name}.csv", as_csv(figure_rows(figure))
    for number, table in enumerate(view.tables, 1):
        yield f"table-{number}.csv", as_csv(table_rows(table))
    for download in view.downloads:
        if isinstance(download, Script):
            yield f"{safe_name(download.filename)}.py", download.text.encode()
            continue
        for ending, write in WRITERS.items():
            yield f"{safe_name(download.filename)}.{ending}", write(download.contents())


def run_scenario(path: Path, out: Path) -> None:
    """Write the results into ``out`` and print each verdict. Raises InputError if that cannot be done."""
    scenario = scenario_of(parse_json(file_bytes(path)))
    try:
        out.mkdir(parents=True, exist_ok=True)
        older = {file.name for file in out.iterdir() if file.is_file() and not file.samefile(path)}
        for prefix, view in _views(scenario):
            for name, data in _files(view):
                older.discard(f"{prefix}{name}")
                (out / f"{prefix}{name}").write_bytes(data)
            if view.verdict:
                print(view.verdict.headline, view.verdict.text)
    except OSError as error:
        raise InputError(f"{out} cannot be written: {error.strerror}.") from None
    if older:
        listing = ", ".join(sorted(older)[:8]) + (", …" if len(older) > 8 else "")
        print(f"Warning: {out} also holds files that are not from this run: {listing}", file=sys.stderr)
