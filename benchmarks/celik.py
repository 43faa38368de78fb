"""Times the full replication of Çelik (2003), and holds it to an independent computation.

data/celik_reference.csv has the expected value of each result. It comes from a separate program
with its own random numbers, from 6,000 to 12,000 groups per configuration.

python benchmarks/celik.py
"""

import resource
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import cpu_count
from joblib.externals.loky import get_reusable_executor

from simvrt.studies import celik
from simvrt.studies.celik.design import KEY

if __name__ == "__main__":
    started = time.perf_counter()
    report = celik.replicate()
    print(report, f"\n\n{time.perf_counter() - started:.0f} seconds on {cpu_count()} cores")

    get_reusable_executor().shutdown()
    own, worker = (
        resource.getrusage(who).ru_maxrss
        for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    print(f"At most {(own + cpu_count() * worker) / 1024:.0f} MB in all processes (on Linux)")

    with tempfile.TemporaryDirectory() as folder:
        ours = pd.read_csv(report.write(folder)[0])
    table = ours.merge(pd.read_csv(Path(__file__).parent / "data/celik_reference.csv"), on=KEY)
    gaps = table["improvement_pct"] - table["reference_improvement_pct"]
    z = gaps / np.hypot(table["se_pct"], table["reference_se_pct"])
    print(
        f"{(z.abs() <= 3).sum()} of {len(z)} within 3 standard errors; largest {z.abs().max():.1f}"
    )
    sound = table.dropna(subset="regression_improvement_pct")
    z = (sound["sound_pct"] - sound["regression_improvement_pct"]) / sound["sound_se_pct"]
    print(f"Sound figures: {(z.abs() <= 3).sum()} of {len(z)}; largest {z.abs().max():.1f}")
