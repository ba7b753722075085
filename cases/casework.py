"""What the cases share: their options, and tables that go to the screen and to a folder."""

import argparse
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

import sdpcredit as sc
from sdpcredit.io.export import write_table
from sdpcredit.studies.batch import run_batch


def options(description: str | None, **files: str) -> argparse.Namespace:
    """`files` names the optional input files, with their help."""
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    for name, text in files.items():
        parser.add_argument(name, nargs="?", type=Path, help=text)
    parser.add_argument("--quick", action="store_true", help="a few replications, to see that it runs")
    parser.add_argument("--out", type=Path, metavar="DIR", help="also write the tables and figures here")
    parser.add_argument("--jobs", type=int, help="worker processes (default: all cores, or one with --quick)")
    args = parser.parse_args()
    if args.out:
        args.out.mkdir(parents=True, exist_ok=True)
    args.jobs = args.jobs or (1 if args.quick else None)
    warnings.simplefilter("ignore", sc.SdpcreditWarning)
    return args


def show(args: argparse.Namespace, name: str, title: str, table: pd.DataFrame, data: str) -> None:
    """`data` says what the figures come from, on the screen and in every row of the file."""
    print(f"\n{title}\n[{data}]\n\n{table.to_string(float_format='{:.4g}'.format, na_rep='-')}")
    if args.out:
        write_table(table.reset_index().assign(data=data), args.out / f"{name}.csv")


def collect(
    args: argparse.Namespace, function: Callable[..., list[dict[str, Any]]], tasks: Iterable[tuple[Any, ...]]
) -> pd.DataFrame:
    """All the rows that the tasks give, in the order of the tasks."""
    done = dict(run_batch(partial(_quietly, function), list(tasks), args.jobs))
    table = pd.DataFrame([row for index in sorted(done) for row in done[index]])
    if "converged" in table and not table["converged"].all():
        print(
            f"\n{(~table['converged']).sum()} of {len(table)} fits did not converge. They are kept in the tables below."
        )
    return table


def _quietly(function: Callable[..., list[dict[str, Any]]], task: tuple[Any, ...]) -> list[dict[str, Any]]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sc.SdpcreditWarning)
        return function(*task)


def run(main: Callable[[], None]) -> None:
    try:
        main()
    except sc.SdpcreditError as error:
        argparse.ArgumentParser().exit(2, f"Error: {error}\n")
