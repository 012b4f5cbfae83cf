"""Run every benchmark, or those named: ``python -m benchmarks anytime``. Exits 1 on a missed target."""

import argparse
import sys
from importlib import import_module
from pathlib import Path


def main() -> int:
    known = sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py"))
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(known))
    names = parser.parse_args().names or known
    if unknown := set(names) - set(known):
        parser.error(f"no benchmark named {', '.join(sorted(unknown))}; choose from {', '.join(known)}")
    missed = 0
    for name in names:
        print(f"# {name}", flush=True)
        for measure in import_module(f"benchmarks.bench_{name}").measure():
            print(measure, flush=True)
            missed += not measure.met
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
