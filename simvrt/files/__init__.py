"""The one reader of users' tables: CSV, TSV and xlsx, as people really save them."""

from simvrt.files.column import read_column
from simvrt.files.dialect import Dialect
from simvrt.files.sheet import Sheet

__all__ = ["Dialect", "Sheet", "read_column"]
