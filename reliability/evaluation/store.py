"""Finished evaluations in an SQLite file, so that a broken run loses none. docs/long-runs.md has the format."""

import contextlib
import functools
import hashlib
import itertools
import json
import shutil
import sqlite3
import time
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Self, TypeVar

from reliability.errors import InputError
from reliability.evaluation.answer import Answer, Task
from reliability.evaluation.counter import distinct
from reliability.evaluation.filesystem import has_locks, is_local
from reliability.model import Request, Traits

FORMAT = 1

_SCHEMA = (
    "CREATE TABLE models (id INTEGER PRIMARY KEY, version TEXT NOT NULL, fingerprint TEXT NOT NULL)",
    """CREATE TABLE evaluations (model INTEGER NOT NULL REFERENCES models, key INTEGER NOT NULL, question TEXT NOT NULL,
        answer TEXT NOT NULL, checksum INTEGER NOT NULL, start BLOB)""",
    "CREATE INDEX evaluations_by_key ON evaluations (model, key)",
    f"PRAGMA user_version = {FORMAT}",
)
_FIELDS = ("values", "gradients", "hessians", "errors", "failure", "doubts", "warnings")
_LOCK_TIMEOUT = 20.0  # seconds to wait for another run's lock
_LOCK_POLL = 0.01  # seconds between tries for a lock that SQLite will not wait for
_BACK_OFF = 10  # after an error the store is left alone this many times as long, so that it cannot stall every point
# The disk, or another run, is at fault and not the file.
_NOT_DAMAGE = ("FULL", "IOERR", "BUSY", "LOCKED", "READONLY", "CANTOPEN", "PERM", "NOMEM", "PROTOCOL", "NOLFS")

T = TypeVar("T")


class Store:
    """A model's answers, by its fingerprint and the point. It opens on first use, and its errors become warnings.

    Parameters:
        path: the SQLite file.
        version: of the program, which is only recorded. A fingerprint must cover all that the answers depend on, so
            an upgrade keeps the evaluations of a user's own solver.
        fresh: if true, earlier answers stay in the file but are passed over, by this run and by later ones.
    """

    def __init__(self, path: Path, version: str, *, fresh: bool = False) -> None:
        self.path = path
        self.warnings: tuple[str, ...] = ()
        self._version = version
        self._fresh = fresh
        self._connection: sqlite3.Connection | None = None
        self._inode: int | None = None
        self._models: dict[str, int] = {}
        self._retry_at = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        if self._connection:
            self._connection.close()
        self._connection, self._models = None, {}

    @staticmethod
    def question(task: Task, traits: Traits) -> str:
        """All that the answer depends on. A model that adapts its mesh depends on its start and on what is asked."""
        question: dict[str, object] = {"inputs": dict(task.point)}
        if traits.starts or traits.errors:
            request = task.request
            question["request"] = [request.responses, request.gradients, request.hessians, task.keep_start]
            question["start"] = request.start and _digest(request.start)
        return json.dumps(question, sort_keys=True)

    def get(self, fingerprint: str, question: str, request: Request) -> Answer | None:
        """The earliest stored answer to a task's `question` that holds all that it requests, if there is one."""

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
                if answer.covers(request):
                    return answer
            return None

        return self._guarded(read)

    def put(self, fingerprint: str, question: str, answer: Answer) -> None:
        """Commit one answer."""
        text = json.dumps({name: part for name in _FIELDS if (part := getattr(answer, name))})
        row = (_key(question), question, text, _checksum(question, text.encode(), answer.start), answer.start)
        insert = "INSERT INTO evaluations VALUES (?, ?, ?, ?, ?, ?)"
        self._guarded(lambda db: db.execute(insert, (self._model(db, fingerprint), *row)))

    def _model(self, db: sqlite3.Connection, fingerprint: str) -> int:
        if fingerprint not in self._models:
            model = (self._version, fingerprint)
            with db:
                db.execute("BEGIN IMMEDIATE")
                (latest,) = db.execute("SELECT max(id) FROM models WHERE fingerprint = ?", (fingerprint,)).fetchone()
                if latest is None or self._fresh:
                    latest = db.execute("INSERT INTO models (version, fingerprint) VALUES (?, ?)", model).lastrowid
            self._models[fingerprint] = latest
        return self._models[fingerprint]

    def _guarded(self, action: Callable[[sqlite3.Connection], T]) -> T | None:
        """The action's result, or None after an error. If the file proves damaged, it is repeated in a new one."""
        started = time.monotonic()
        if started < self._retry_at:
            return None
        try:
            try:
                return action(self._connection or self._open())
            except sqlite3.DatabaseError as error:
                if not _is_damage(error):
                    raise
                self._set_aside(error)
                return action(self._open())
        except (sqlite3.Error, OSError) as error:
            self._warn(f"Some evaluations could not be kept in {self.path} ({error}), so a later run repeats them.")
            now = time.monotonic()
            self._retry_at = now + _BACK_OFF * (now - started)
            return None

    def _warn(self, warning: str) -> None:
        self.warnings = distinct([*self.warnings, warning])

    def _open(self) -> sqlite3.Connection:
        folder = self.path.parent
        folder.mkdir(parents=True, exist_ok=True)
        local = is_local(folder)
        # Without locks, two runs at once may damage the file. The checksums then show it, and no wrong value is read.
        address = self.path if local or has_locks(folder) else f"{self.path.absolute().as_uri()}?vfs=unix-none"
        db = sqlite3.connect(address, timeout=_LOCK_TIMEOUT, isolation_level=None, uri=isinstance(address, str))
        self._connection = db
        try:
            self._inode = self.path.stat().st_ino
            self._prepare(db, local)
        except BaseException as error:
            if not _is_damage(error):  # a damaged file is closed by `_set_aside`, which first saves its log
                self.close()
            raise
        return db

    def _prepare(self, db: sqlite3.Connection, local: bool) -> None:
        """Check the file, choose its journal, and make the tables of a new one.

        A write-ahead log commits without waiting for the disk, and still survives the death of the process. But it
        needs memory that all users of the file share, which a network cannot give, so there a rollback journal is used.
        """
        if not local and _has_write_ahead_log(self.path):
            db.execute("PRAGMA locking_mode = EXCLUSIVE")  # the one way to read such a file without shared memory
        (verdict,) = db.execute("PRAGMA quick_check(1)").fetchone()
        if verdict != "ok":
            raise sqlite3.DatabaseError("its pages do not fit together")
        (found,) = db.execute("PRAGMA user_version").fetchone()
        if found > FORMAT:
            raise InputError(
                str(self.path),
                f"this store has format {found}, and this version reads {FORMAT}. Upgrade, or use another folder.",
            )
        _set_journal(db, "WAL" if local else "DELETE")
        db.execute("PRAGMA locking_mode = NORMAL")
        db.execute("PRAGMA synchronous = NORMAL")
        with db:
            db.execute("BEGIN IMMEDIATE")
            if db.execute("PRAGMA user_version").fetchone() == (0,):
                for statement in _SCHEMA:
                    db.execute(statement)

    def _set_aside(self, error: Exception) -> None:
        """Rename the damaged file. It is closed first, since Windows does not rename an open one."""
        names = (Path(f"{self.path}.damaged-{n}") for n in itertools.count(1))
        aside = next(name for name in names if not name.exists())
        with contextlib.closing(self), contextlib.suppress(FileNotFoundError):
            if self._is_file_opened():
                shutil.copyfile(f"{self.path}-wal", f"{aside}-wal")  # closing deletes it
        if self._is_file_opened():
            for suffix in ("-wal", "-shm", "-journal", ""):
                with contextlib.suppress(FileNotFoundError):
                    Path(f"{self.path}{suffix}").replace(f"{aside}{suffix}")
            self._warn(f"The store of evaluations was damaged ({error}). It is set aside as {aside}.")

    def _is_file_opened(self) -> bool:
        """False if another run has already set the file aside, and the one of this name is a sound new one."""
        return self.path.exists() and self.path.stat().st_ino == self._inode


def _is_damage(error: BaseException) -> bool:
    name: str = getattr(error, "sqlite_errorname", "").removeprefix("SQLITE_")
    return isinstance(error, sqlite3.DatabaseError) and not name.startswith(_NOT_DAMAGE)


def _has_write_ahead_log(path: Path) -> bool:
    """From the file's header, whose bytes 18 and 19 are 2 in that mode."""
    with path.open("rb") as file:
        return file.read(20)[18:] == b"\2\2"


def _set_journal(db: sqlite3.Connection, mode: str) -> None:
    """SQLite does not wait for the lock that this switch needs, so two runs that start together must."""
    deadline = time.monotonic() + _LOCK_TIMEOUT
    while True:
        try:
            db.execute(f"PRAGMA journal_mode = {mode}")
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(_LOCK_POLL)


@functools.lru_cache(maxsize=256)  # many points share a start, which may be large
def _digest(start: bytes) -> str:
    return hashlib.sha256(start).hexdigest()[:32]


def _key(question: str) -> int:
    return zlib.crc32(question.encode())


def _checksum(question: str, answer: bytes, start: bytes | None) -> int:
    return zlib.crc32(start or b"", zlib.crc32(answer, _key(question)))
