"""The store's file. Every later release must open its format: see docs/long-studies.md."""

import json
import os
import sqlite3
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any, Self

from simvrt.errors import StoreError
from simvrt.execution.experiment import Experiment
from simvrt.execution.tasks import Failure, Outcomes, Task
from simvrt.recording.lean.sharing import sharing
from simvrt.recording.record import FORMAT, Record
from simvrt.recording.signs import Sign
from simvrt.store.description import Description
from simvrt.store.differences import differences
from simvrt.store.encoding import COMPRESSED, Encoded, decode, encode, encode_note
from simvrt.store.plain import moment_to_plain

_APPLICATION = 0x53565254  # "SVRT"
_PART = 1 << 28  # bytes; SQLite takes no value of a gigabyte
_PATIENCE = 600  # seconds that a reader and the writer wait for each other
_UNREADABLE = sqlite3.DatabaseError, zlib.error, LookupError, TypeError, ValueError, AttributeError
_TABLES = (
    "facts (name TEXT PRIMARY KEY, value TEXT NOT NULL, checksum INTEGER NOT NULL)",
    "layouts (id INTEGER PRIMARY KEY, names TEXT NOT NULL)",
    "runs (id INTEGER PRIMARY KEY, scenario TEXT NOT NULL, slicing TEXT NOT NULL, "
    "run INTEGER NOT NULL, layout INTEGER NOT NULL, header BLOB NOT NULL, "
    "checksum INTEGER NOT NULL, UNIQUE (scenario, slicing, run))",
    "arrays (run_id INTEGER NOT NULL, part INTEGER NOT NULL, bytes BLOB NOT NULL, "
    "PRIMARY KEY (run_id, part))",
)


def slicing_of(experiment: Experiment) -> str:
    """One study can run under more than one: before and after a rule has chosen its warm-up."""
    return json.dumps([moment_to_plain(experiment.warmup), experiment.slices])


class StoreFile:
    """Open it by `with`. Given a `study`, it is open for writing, and is made if need be."""

    def __init__(self, path: str | os.PathLike[str], study: Description | None = None) -> None:
        if not isinstance(path, str | os.PathLike) or not os.fspath(path):
            raise StoreError(f"A store is the path of a file, not {path!r}.")
        self.path, self._asked = Path(path), study
        self.format = FORMAT  # that of the file, which it keeps
        self._layouts: dict[str, int] = {}
        self._sample = b""  # the first header that was saved

    def __enter__(self) -> Self:
        needed = self.path if self._asked is None else self.path.parent
        if self.path.is_dir() or not needed.exists():
            raise StoreError(f"Cannot open the store {self.path}: there is no such file or folder.")
        with ExitStack() as stack, self._explaining():
            if self._asked is not None:
                stack.enter_context(self._sole_writer())
            # Even a reader may have to write, to undo the last commit of a writer that was killed.
            self._db = stack.enter_context(
                closing(sqlite3.connect(self.path.absolute(), timeout=_PATIENCE))
            )
            self._check()
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def fact(self, name: str) -> Any:
        """The study, the replications that were asked for, notes, or a run that failed."""
        with self._explaining():
            row = self._db.execute(
                "SELECT value, checksum FROM facts WHERE name = ?", [name]
            ).fetchone()
            if row and _checksum(row[0]) != row[1]:
                raise self._damaged(f"its {name} does not match its checksum")
            return row and json.loads(row[0])

    def set_facts(self, **facts: Any) -> None:
        changed = {name: value for name, value in facts.items() if self.fact(name) != value}
        with self._explaining(), self._db:
            self._write_facts(changed)

    def begin(self, replications: int) -> None:
        """Once nothing can refuse the study any more. The same runs may serve other terms."""
        assert self._asked is not None
        study = self.fact("study") | {"kind": self._asked["kind"]}
        self.set_facts(study=study, asked=replications, notes=None)

    def end(self, warnings: Mapping[str, Iterable[str]], signs: Iterable[Sign]) -> None:
        """With each scenario's `warnings` on how the study went, and the signs of all its runs."""
        as_stored = encode_note if self.format > 1 else str
        notes = {name: list(map(as_stored, each)) for name, each in warnings.items()}
        self.set_facts(signs=[list(sign) for sign in signs] or None, notes=notes)

    def signs(self) -> list[Sign]:
        """Those that `end` was last given."""
        return [Sign(*each) for each in self.fact("signs") or ()]

    def stale(self, change: str) -> StoreError:
        older = ""
        if self.format < FORMAT:
            older = ", or the earlier simvrt that made them measured otherwise"
        return StoreError(
            f"{self.path} holds runs that the model would no longer give: {change}. Something "
            f"that it uses differs, such as data, a setting or a library{older}. The store was "
            "left as it is, and sv.load reads it. Undo the change to resume it, or name another "
            "file."
        )

    def slicings(self) -> list[str]:
        """The one with the most runs first, and among equals the latest."""
        query = "SELECT slicing FROM runs GROUP BY slicing ORDER BY count(*) DESC, max(id) DESC"
        with self._explaining():
            return [row[0] for row in self._db.execute(query)]

    def runs(self, experiments: Mapping[str, Experiment]) -> dict[Task, Record]:
        query = (
            "SELECT id, run, layout, header, checksum FROM runs WHERE scenario = ? AND slicing = ?"
        )
        found = {}
        with self._explaining():
            rows = {
                name: self._db.execute(query, [name, slicing_of(each)]).fetchall()
                for name, each in experiments.items()
            }
            layouts = dict(self._db.execute("SELECT id, names FROM layouts"))
            self._layouts = {names: number for number, names in layouts.items()}
            for name, own in rows.items():
                slicing = slicing_of(experiments[name])
                for number, run, layout, header, checksum in own:
                    parts = self._db.execute(
                        "SELECT bytes FROM arrays WHERE run_id = ? ORDER BY part", [number]
                    )
                    arrays = b"".join(part for (part,) in parts)
                    encoded = Encoded(layouts[layout], self._expanded(header), arrays)
                    if _checksum(name, slicing, str(run), *encoded) != checksum:
                        raise self._damaged(f"run {run} does not match its checksum")
                    found[name, run] = sharing(decode(encoded))
        return found

    def save(self, experiments: Mapping[str, Experiment], batch: Outcomes) -> None:
        with self._explaining(), self._db:
            for (name, run), outcome in batch:
                if isinstance(outcome, Failure):
                    self._write_facts({"failure": [name, run, outcome.summary]})
                else:
                    encoded = encode(outcome, self.format)
                    self._insert(name, slicing_of(experiments[name]), run, encoded)

    def _insert(self, scenario: str, slicing: str, run: int, encoded: Encoded) -> None:
        db = self._db
        if encoded.layout not in self._layouts:
            added = db.execute("INSERT INTO layouts (names) VALUES (?)", [encoded.layout])
            self._layouts[encoded.layout] = added.lastrowid or 0
        checksum = _checksum(scenario, slicing, str(run), *encoded)
        header = self._compressed(encoded.header)
        row = scenario, slicing, run, self._layouts[encoded.layout], header, checksum
        number = db.execute("INSERT INTO runs VALUES (NULL, ?, ?, ?, ?, ?, ?)", row).lastrowid
        for part, start in enumerate(range(0, len(encoded.arrays), _PART)):
            db.execute(
                "INSERT INTO arrays VALUES (?, ?, ?)",
                [number, part, encoded.arrays[start : start + _PART]],
            )

    def _compressed(self, header: str) -> str | bytes:
        """Against the first one, with which it has nearly all its names in common."""
        if self.format < COMPRESSED:
            return header
        if not self._sample_header():
            self._write_facts({"header": header})
        deflater = zlib.compressobj(zdict=self._sample_header())
        return deflater.compress(header.encode()) + deflater.flush()

    def _expanded(self, header: str | bytes) -> str:
        if isinstance(header, str):
            return header
        return zlib.decompressobj(zdict=self._sample_header()).decompress(header).decode()

    def _sample_header(self) -> bytes:
        self._sample = self._sample or (self.fact("header") or "").encode()
        return self._sample

    def _write_facts(self, facts: Mapping[str, Any]) -> None:
        for name, value in facts.items():
            text = json.dumps(value)
            self._db.execute("REPLACE INTO facts VALUES (?, ?, ?)", [name, text, _checksum(text)])

    def _check(self) -> None:
        def pragma(name: str) -> Any:
            return self._db.execute(f"PRAGMA {name}").fetchone()[0]

        # Nothing is left of a store whose making was cut short. SQLite takes one byte for nothing.
        if not pragma("page_count") and not self.path.stat().st_size:
            self._create()
            return
        if pragma("application_id") != _APPLICATION:
            raise StoreError(f"{self.path} is not a simvrt store, and was left as it is.")
        if (version := pragma("user_version")) > FORMAT:
            raise StoreError(
                f"{self.path} has the newer format {version}, and this simvrt knows only up to "
                f"{FORMAT}. Upgrade simvrt. The file was left as it is."
            )
        self.format = version
        if (verdict := pragma("integrity_check(1)")) != "ok":
            raise self._damaged(" ".join(verdict.split()))
        if not self.fact("study"):
            raise self._damaged("it has no study")
        if self._asked is not None:
            self._resume(self.fact("study"), self._asked)

    def _resume(self, stored: Description, asked: Description) -> None:
        if found := list(differences(stored, asked)):
            raise StoreError(
                f"{self.path} holds another study: {'; '.join(found[:5])}. It was left as it is. "
                "Undo the change to resume it, or name another file."
            )

    def _create(self) -> None:
        if self._asked is None:
            raise StoreError(f"{self.path} is empty: it holds no study yet.")
        with self._db:
            self._db.execute("BEGIN")
            self._db.execute(f"PRAGMA application_id = {_APPLICATION}")
            self._db.execute(f"PRAGMA user_version = {FORMAT}")
            for table in _TABLES:
                self._db.execute(f"CREATE TABLE {table}")
            self._write_facts({"study": self._asked})

    @contextmanager
    def _sole_writer(self) -> Iterator[None]:
        """SQLite's lock on a second, empty file. It is portable, and ends with its process."""
        path = Path(f"{self.path.resolve()}-lock")
        with suppress(OSError):  # SQLite will say why
            path.touch()
        opened = _inode(path)
        with closing(sqlite3.connect(path, timeout=0)) as lock:
            # A lock on a file that the last writer has just removed would keep no one out.
            if not _locked(lock) or _inode(path) != opened:
                raise StoreError(
                    f"{self.path} is in use: another study is writing to it. Wait for that, or "
                    "name another file. sv.load can read it meanwhile."
                )
            try:
                yield
            finally:
                with suppress(OSError):  # Windows keeps an open file
                    path.unlink()

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except StoreError:
            raise
        except sqlite3.OperationalError as error:
            # Such as a table that is missing. Text that cannot be decoded gives no code at all.
            if getattr(error, "sqlite_errorcode", None) in (sqlite3.SQLITE_ERROR, None):
                raise self._damaged(str(error).partition(" with text")[0]) from None
            raise StoreError(
                f"Cannot use the store {self.path}: {error}. Check that it is writable and that "
                "the disk has room."
            ) from None
        except _UNREADABLE as error:
            raise self._damaged(str(error)) from None

    def _damaged(self, reason: str) -> StoreError:
        return StoreError(
            f"{self.path} is damaged, or is no simvrt store ({reason}). It was left as it is. "
            "Restore a copy, or name another file."
        )


def _locked(db: sqlite3.Connection) -> bool:
    try:
        db.execute("PRAGMA journal_mode = OFF")
        db.execute("BEGIN EXCLUSIVE")
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
            raise
        return False
    return True


def _inode(path: Path) -> int | None:
    with suppress(OSError):
        return path.stat().st_ino
    return None


def _checksum(*parts: str | bytes) -> int:
    total = 0
    for part in parts:
        total = zlib.crc32(part.encode() if isinstance(part, str) else part, total)
    return total
