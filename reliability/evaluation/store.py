"""Finished evaluations in an SQLite file, so that a broken run loses none. docs/outside-solvers.md has the format."""

import functools
import hashlib
import itertools
import json
import sqlite3
import time
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Self, TypeVar

from reliability.errors import InputError
from reliability.evaluation.answer import Answer, Task
from reliability.evaluation.counter import distinct
from reliability.model import Traits

FORMAT = 1

_SCHEMA = (
    "CREATE TABLE models (id INTEGER PRIMARY KEY, version TEXT NOT NULL, fingerprint TEXT NOT NULL)",
    """CREATE TABLE evaluations (model INTEGER NOT NULL REFERENCES models, key INTEGER NOT NULL, question TEXT NOT NULL,
        answer TEXT NOT NULL, checksum INTEGER NOT NULL, start BLOB)""",
    "CREATE INDEX evaluations_by_key ON evaluations (model, key)",
    f"PRAGMA user_version = {FORMAT}",
)
_FIELDS = ("values", "gradients", "hessians", "errors", "failure", "doubts", "warnings")
_PATIENCE = 20.0  # seconds to wait for another run's lock
# The disk, or another run, is at fault and not the file.
_OUTSIDE_TROUBLE = ("FULL", "IOERR", "BUSY", "LOCKED", "READONLY", "CANTOPEN", "PERM", "NOMEM", "PROTOCOL", "NOLFS")

T = TypeVar("T")


class Store:
    """Answers by model and question. It opens on first use, and its troubles become warnings: the run goes on.

    With `fresh`, earlier answers stay in the file but are passed over, by this run and by later ones.
    """

    def __init__(self, path: Path, version: str, *, fresh: bool = False) -> None:
        self.path = path
        self.warnings: tuple[str, ...] = ()
        self._version = version
        self._fresh = fresh
        self._connection: sqlite3.Connection | None = None
        self._inode: int | None = None
        self._models: dict[str, int] = {}
        self._resting_until = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        if self._connection:
            self._connection.close()
        self._connection, self._models = None, {}

    def get(self, fingerprint: str, task: Task, traits: Traits) -> Answer | None:
        question = _question(task, traits)

        def read(db: sqlite3.Connection) -> Answer | None:
            rows = db.execute(
                "SELECT CAST(answer AS BLOB), checksum, CAST(start AS BLOB) FROM evaluations"
                " WHERE model = ? AND key = ? AND question = ? ORDER BY rowid",
                (self._model(db, fingerprint), _key(question), question),
            )
            for text, checksum, start in rows.fetchall():
                if text is None or checksum != _checksum(question, text, start):
                    raise sqlite3.DatabaseError("an evaluation does not match its checksum")
                answer = Answer(**json.loads(text), start=start)
                if answer.covers(task.request):
                    return answer
            return None

        return self._guarded(read)

    def put(self, fingerprint: str, task: Task, traits: Traits, answer: Answer) -> None:
        """Commit one answer."""
        question = _question(task, traits)
        text = json.dumps({name: part for name in _FIELDS if (part := getattr(answer, name))})
        row = (_key(question), question, text, _checksum(question, text.encode(), answer.start), answer.start)
        insert = "INSERT INTO evaluations VALUES (?, ?, ?, ?, ?, ?)"
        self._guarded(lambda db: db.execute(insert, (self._model(db, fingerprint), *row)))

    def _model(self, db: sqlite3.Connection, fingerprint: str) -> int:
        if fingerprint not in self._models:
            model = (self._version, fingerprint)
            with db:
                db.execute("BEGIN IMMEDIATE")
                (latest,) = db.execute(
                    "SELECT max(id) FROM models WHERE (version, fingerprint) = (?, ?)", model
                ).fetchone()
                if latest is None or self._fresh:
                    latest = db.execute("INSERT INTO models (version, fingerprint) VALUES (?, ?)", model).lastrowid
            self._models[fingerprint] = latest
        return self._models[fingerprint]

    def _guarded(self, action: Callable[[sqlite3.Connection], T]) -> T | None:
        """Do it; if the file proves damaged, do it again in a new one."""
        started = time.monotonic()
        if started < self._resting_until:
            return None
        try:
            try:
                return action(self._connection or self._open())
            except sqlite3.DatabaseError as error:
                if _outside_trouble(error):
                    raise
                self._set_aside(error)
                return action(self._open())
        except (sqlite3.Error, OSError) as error:
            self.warnings = distinct(
                [
                    *self.warnings,
                    f"Some evaluations could not be kept in {self.path} ({error}), so a later run repeats them.",
                ]
            )
            now = time.monotonic()
            self._resting_until = now + 10 * (now - started)  # a lock that never lifts must not stall every point
            return None

    def _open(self) -> sqlite3.Connection:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        db = self._connection = sqlite3.connect(self.path, timeout=_PATIENCE, isolation_level=None)
        try:
            self._inode = self.path.stat().st_ino
            self._prepare(db)
        except BaseException as error:
            if not isinstance(error, sqlite3.DatabaseError) or _outside_trouble(error):
                self.close()  # a damaged file stays open until it is set aside: closing would fold its log into it
            raise
        return db

    def _prepare(self, db: sqlite3.Connection) -> None:
        (verdict,) = db.execute("PRAGMA quick_check(1)").fetchone()
        if verdict != "ok":
            raise sqlite3.DatabaseError("its pages do not fit together")
        (found,) = db.execute("PRAGMA user_version").fetchone()
        if found > FORMAT:
            raise InputError(
                str(self.path),
                f"this store has format {found}, and this version reads {FORMAT}. Upgrade, or use another folder.",
            )
        _use_write_ahead_log(db)
        # With a log, a commit then survives the death of the process without waiting for the disk.
        db.execute("PRAGMA synchronous = NORMAL")
        with db:
            db.execute("BEGIN IMMEDIATE")
            if db.execute("PRAGMA user_version").fetchone() == (0,):
                for statement in _SCHEMA:
                    db.execute(statement)

    def _set_aside(self, error: Exception) -> None:
        # Another run may have got there first, and the file of this name is then a sound new one.
        if self.path.exists() and self.path.stat().st_ino == self._inode:
            names = (Path(f"{self.path}.damaged-{n}") for n in itertools.count(1))
            aside = next(name for name in names if not name.exists())
            for suffix in ("-wal", "-shm", "-journal", ""):
                if (file := Path(f"{self.path}{suffix}")).exists():
                    file.rename(f"{aside}{suffix}")
            self.warnings = distinct(
                [*self.warnings, f"The store of evaluations was damaged ({error}). It is set aside as {aside}."]
            )
        self.close()


def _outside_trouble(error: sqlite3.Error) -> bool:
    return getattr(error, "sqlite_errorname", "").removeprefix("SQLITE_").startswith(_OUTSIDE_TROUBLE)


def _use_write_ahead_log(db: sqlite3.Connection) -> None:
    """SQLite does not wait for the lock that this switch needs, so two runs that start together must."""
    deadline = time.monotonic() + _PATIENCE
    while True:
        try:
            db.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.01)


def _question(task: Task, traits: Traits) -> str:
    """All that the answer depends on. A model that adapts its mesh depends on its start and on what is asked."""
    question: dict[str, object] = {"inputs": dict(task.point)}
    if traits.starts or traits.errors:
        request = task.request
        question["request"] = [request.responses, request.gradients, request.hessians, task.keep_start]
        question["start"] = request.start and _digest(request.start)
    return json.dumps(question, sort_keys=True)


@functools.lru_cache(maxsize=256)  # many points share a start, which may be large
def _digest(start: bytes) -> str:
    return hashlib.sha256(start).hexdigest()[:32]


def _key(question: str) -> int:
    return zlib.crc32(question.encode())


def _checksum(question: str, answer: bytes, start: bytes | None) -> int:
    return zlib.crc32(start or b"", zlib.crc32(answer, _key(question)))
