"""The progress bar."""

import sys
from typing import Any

from simvrt.display.table import printable


def progress_bar(wanted: bool | None, **options: Any) -> Any:
    """Unless told, a bar shows in a terminal or a notebook, once a second has passed."""
    from tqdm import tqdm

    watched = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
    shown = watched if wanted is None else wanted
    options["desc"] = printable(options.get("desc", ""))
    return tqdm(leave=False, delay=1 if wanted is None else 0, disable=not shown, **options)
