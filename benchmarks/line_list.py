"""A made-up SINAN list the size of a bad year in Brazil, read beside pandas with the answer known.

The files are written to the temporary folder, take about 4.5 GB, and are deleted after.
"""

import struct
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.commands import measure

ROWS, COLUMNS, TOWNS, BATCH = 6_000_000, 120, 5_570, 200_000
FIRST_DAY = np.datetime64("2023-12-31")
OURS = """
import zancudo
assert zancudo.read_cases({file!r})["cases"].sum() == {cases}
"""
# It is told the columns, the format of the dates and the code for discarded.
PANDAS = """
import pandas as pd
names = ["ID_MN_RESI", "DT_SIN_PRI", "DT_NOTIFIC", "DT_DIGITA", "CLASSI_FIN"]
rows = pd.read_csv({file!r}, usecols=names, parse_dates=names[1:4], date_format="%Y-%m-%d")
rows = rows[rows["CLASSI_FIN"] != 5]
weeks = rows["DT_SIN_PRI"].dt.to_period("W-SAT")
assert rows.groupby(["ID_MN_RESI", weeks]).size().sum() == {cases}
"""


def batches() -> Iterator[dict[str, np.ndarray]]:
    """Columns of text. A few towns have most cases, and a fifth of the cases are discarded."""
    rng = np.random.default_rng(0)
    dates = (FIRST_DAY + np.arange(700)).astype("S10")
    towns = (110_001 + 70 * np.arange(TOWNS)).astype("S6")
    sizes = rng.pareto(1, TOWNS) + 1
    for _ in range(ROWS // BATCH):
        onset = rng.normal(100, 60, BATCH).astype(int) % 364
        notified = onset + rng.geometric(0.25, BATCH)
        town = rng.choice(towns, BATCH, p=sizes / sizes.sum())
        columns = {
            "ID_AGRAVO": np.full(BATCH, b"A90"),
            "DT_NOTIFIC": dates[notified],
            "ID_MUNICIP": town,
            "DT_SIN_PRI": dates[onset],
            "ID_MN_RESI": town,
            "CLASSI_FIN": rng.choice(np.array([b"10", b"11", b" 8", b"10", b" 5"]), BATCH),
            "DT_DIGITA": dates[notified + rng.geometric(0.1, BATCH)],
        }
        for i in range(COLUMNS - len(columns)):
            answers = np.array([b"2", b"2", b"2", b"2", b"1"])
            columns[f"CAMPO_{i}"] = dates[notified] if i % 8 == 0 else rng.choice(answers, BATCH)
        yield columns


def records(columns: dict[str, np.ndarray], before: bytes, between: bytes, after: bytes) -> bytes:
    parts = [before, *(part for cells in columns.values() for part in (cells, between))]
    parts[-1] = after
    arrays = [np.full(BATCH, p) if isinstance(p, bytes) else p for p in parts if len(p)]
    return np.hstack([array.view(np.uint8).reshape(BATCH, -1) for array in arrays]).tobytes()


def dbase_header(columns: dict[str, np.ndarray]) -> bytes:
    size = 1 + sum(cells.itemsize for cells in columns.values())
    start = struct.pack("<4BIHH20x", 3, 124, 1, 1, ROWS, 33 + 32 * COLUMNS, size)
    fields = (struct.pack("11sc4xB15x", n.encode(), b"C", c.itemsize) for n, c in columns.items())
    return start + b"".join(fields) + b"\r"


def write(folder: Path) -> int:
    """Write the list as CSV and as DBF, and return its number of cases."""
    cases = 0
    with (folder / "list.csv").open("wb") as text, (folder / "list.dbf").open("wb") as dbase:
        for columns in batches():
            if not cases:
                text.write(",".join(columns).encode() + b"\n")
                dbase.write(dbase_header(columns))
            text.write(records(columns, b"", b",", b"\n"))
            dbase.write(records(columns, b" ", b"", b""))
            cases += int((columns["CLASSI_FIN"] != b" 5").sum())
    return cases


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        cases = write(folder)
        print("| Who | File | GB | Seconds | Peak MB |\n|---|---|---|---|---|")
        trials = [("zancudo", OURS, "csv"), ("pandas", PANDAS, "csv"), ("zancudo", OURS, "dbf")]
        for who, script, suffix in trials:
            file = folder / f"list.{suffix}"
            seconds, peak = measure(folder, "-c", script.format(file=file.name, cases=cases))
            size = file.stat().st_size / 1e9
            print(f"| {who} | {suffix} | {size:.1f} | {seconds:.1f} | {peak:.0f} |", flush=True)
