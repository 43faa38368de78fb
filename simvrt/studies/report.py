"""What a replication returns."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from simvrt.display.table import ShownAsTable, Table


@dataclass(frozen=True, repr=False)
class Report(ShownAsTable):
    """`tables` maps names to DataFrames; the one named as the study holds the verdicts."""

    study: str
    tables: dict[str, pd.DataFrame]
    digest: Table  # what printing shows

    def write(self, folder: str | Path) -> list[Path]:
        """Saves each table as NAME.csv, and the digest with the study's settings as text."""
        folder = Path(folder)
        folder.mkdir(parents=True, exist_ok=True)
        paths = [folder / f"{name}.csv" for name in self.tables]
        for path, table in zip(paths, self.tables.values(), strict=True):
            table.to_csv(path, index=False, float_format="%.8g")
        paths.append(folder / f"{self.study}.txt")
        paths[-1].write_text(f"{self}\n", encoding="utf-8")
        return paths

    def table(self) -> Table:
        return self.digest
