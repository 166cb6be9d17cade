"""Writes the labels as a folder of Parquet files, which has all of them or none."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterable
from typing import Any

import fsspec
import pyarrow.parquet as pq

from .._settings import Path
from ..errors import FileError, UsageError
from ._lineage import Held, Lineage


def _sees(url: str) -> bool:
    system, path = fsspec.url_to_fs(url)
    return bool(system.exists(path))


def _write(table: Any, url: str) -> int:
    system, path = fsspec.url_to_fs(url)
    with system.open(path, "wb") as file:
        pq.write_table(table, file)
    return len(table)


class Folder:
    """An output folder that must be new or empty. As a context, it is restored unless `fill` succeeds."""

    def __init__(self, output: Path) -> None:
        name = os.fspath(output)
        self.url = name.rstrip("/") if "://" in name else os.path.abspath(name)
        self._system, self._path = fsspec.url_to_fs(self.url)
        self._is_new = not self._system.exists(self._path)
        if not self._is_new and (self._system.isfile(self._path) or self._system.ls(self._path)):
            raise UsageError(f"{name} exists already; give output a new or empty folder")
        # Readers of Parquet folders skip names that start with an underscore.
        self._unfinished = f"{self._path}/_unfinished"
        self._moved: list[str] = []

    def __enter__(self) -> Folder:
        try:
            self._system.makedirs(self._unfinished, exist_ok=True)
            self._system.touch(f"{self._unfinished}/mark")
        except OSError as error:
            raise FileError(f"cannot write to {self.url}: {error}") from error
        return self

    def check_shared(self, client: Any) -> None:
        """Refuses a folder that some worker cannot see, before any work is done."""
        for worker, sees in client.run(_sees, f"{self.url}/_unfinished/mark").items():
            if not sees:
                raise UsageError(
                    f"the worker {worker} cannot see {self.url}; "
                    "give output a shared folder, or pass gather=False"
                )

    def fill(self, lineage: Lineage, tables: Iterable[Held]) -> None:
        """Has the workers write a file for each of `tables`."""
        writes = {}
        for number, table in enumerate(tables):
            name = f"part.{number:05}.parquet"
            writes[name] = lineage.submit("write", _write, table, f"{self.url}/_unfinished/{name}")
        for write in writes.values():
            lineage.result(write)
        for name in writes:
            self._system.mv(f"{self._unfinished}/{name}", f"{self._path}/{name}")
            self._moved.append(f"{self._path}/{name}")

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        with contextlib.suppress(OSError):
            self._system.rm(self._unfinished, recursive=True)
            if failure is not None and self._is_new:
                self._system.rm(self._path, recursive=True)
            elif failure is not None and self._moved:
                self._system.rm(self._moved)
