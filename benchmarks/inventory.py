"""Time and peak memory of `fit ratings` on generated National Bridge Inventory files.

Each size runs in a process of its own, so that the peak is that fit's alone. Run it with
`python benchmarks/inventory.py`.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

SIZES = (60_000, 600_000)
# The quickest run counts, since other work on the machine only ever adds time.
REPEATS = 2
RATES = np.array([0.5, 0.1, 0.03, 0.03, 0.03, 0.03, 0.03, 0.03, 0.03])
# With these, a row has the real files' 123 fields and about their 400 bytes.
_OTHER_ITEMS = 112

# The likelihood takes the same few seconds at any size, so it is timed apart from the reading.
_FIT = """
import json, resource, sys, time
from durafront import fit
from durafront.problems.fits.ratings import fit as ratings

marks, fit_chain = [time.process_time()], ratings.fit_chain
ratings.fit_chain = lambda *given: marks.append(time.process_time()) or fit_chain(*given)
result = fit("ratings", sys.argv[1])
reading, whole = marks[1] - marks[0], time.process_time() - marks[0]
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
peak /= 2**20 if sys.platform == "darwin" else 2**10
print(json.dumps([reading, whole, peak, result.rows, result.parameters["rate_7"].value]))
"""


def write_inventory(path: Path, rows: int) -> None:
    random = np.random.default_rng(1)
    built = random.integers(1930, 2022, rows)
    month, year = random.integers(1, 13, rows), random.integers(23, 26, rows)
    ages = 2000 + year + (month - 0.5) / 12 - built - 0.5
    drops = np.cumsum(random.exponential(1 / RATES, (rows, len(RATES))), axis=1)
    ratings = 9 - (drops < ages[:, None]).sum(axis=1)
    others = ",".join(["0", "N", "99.99", "24"] * (_OTHER_ITEMS // 4))
    with path.open("w", encoding="ascii") as file:
        file.write(
            "STATE_CODE_001,STRUCTURE_NUMBER_008,RECORD_TYPE_005A,FEATURES_DESC_006A,"
            "FACILITY_CARRIED_007,LOCATION_009,YEAR_BUILT_027,DECK_COND_058,DATE_OF_INSPECT_090,"
            "YEAR_RECONSTRUCTED_106,DECK_STRUCTURE_TYPE_107,"
            f"{','.join(f'OTHER_{item}' for item in range(_OTHER_ITEMS))}\n"
        )
        for row in range(rows):
            place = "'400'E OF US 11, NORTH'" if row % 100 == 0 else f"'{row % 997} MI N'"
            file.write(
                f"{row % 50 + 1:02},{row:015},1,'BEAR CREEK','RT {row % 500}',{place},{built[row]},"
                f"{ratings[row]},{month[row]}{year[row]},0,1,{others}\n"
            )


def measure() -> dict[str, float]:
    """`growth` is the ratio of CPU times to read ten times the rows: 10 is linear."""
    found = {}
    with tempfile.TemporaryDirectory() as folder:
        for rows in SIZES:
            path = Path(folder) / "inventory.txt"
            write_inventory(path, rows)
            command = [sys.executable, "-c", _FIT, str(path)]
            runs = (json.loads(subprocess.check_output(command)) for _ in range(REPEATS))
            reading, whole, peak, read, rate = min(runs)
            if read != rows or abs(rate / RATES[2] - 1) > 0.05:
                raise RuntimeError(f"{rows} rows were read as {read}, with rate_7 = {rate}.")
            found |= {
                f"reading_seconds_{rows}_rows": reading,
                f"fit_seconds_{rows}_rows": whole,
                f"peak_mb_{rows}_rows": peak,
            }
    small, large = (found[f"reading_seconds_{rows}_rows"] for rows in SIZES)
    return {**found, "growth": large / small}


if __name__ == "__main__":
    for name, value in measure().items():
        print(f"{name}: {value:.1f}")
