"""A study's results on disk, one finished job a line, so that it can resume.

The first line is {"format": 1, "bhcore": version, "settings": {...}}. Each later line is
{"job": number, "rows": [...]}.
"""

import hashlib
import inspect
import json
import os
from dataclasses import fields, is_dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bhcore import __version__
from bhcore.files.opening import FilePath, naming
from bhcore.scenario import Scenario
from bhcore.study.job import Row
from bhcore.terminals import Terminals

FORMAT = 1
_FOREIGN = "it is not a study that this version of bhcore can read. Save to another file."


class Journal:
    """The rows that are already saved, and the way to save more."""

    def __init__(self, path: FilePath, settings: dict[str, Any]) -> None:
        self._path = Path(path)
        described = json.loads(json.dumps({key: describe(v) for key, v in settings.items()}))
        self.done: dict[int, list[Row]] = {}
        with naming(path):
            saved = self._path.read_bytes() if self._path.exists() else b""
            if not saved:
                self._append({"format": FORMAT, "bhcore": __version__, "settings": described})
                return
            header, *lines = saved.splitlines(keepends=True)
            before = _settings(header)
            if changed := [key for key in described if before.get(key) != described[key]]:
                raise ValueError(
                    f"it holds a study with other settings ({', '.join(changed)}). "
                    "Save to another file, or delete this one."
                )
            for line in lines:
                try:
                    entry = json.loads(line)
                    self.done[entry["job"]] = entry["rows"]
                except (ValueError, KeyError, TypeError):
                    continue  # cut off by the interruption, so that job runs again

    def add(self, job: int, rows: list[Row]) -> None:
        """Save one job's rows."""
        self._append({"job": job, "rows": rows})

    def _append(self, entry: dict[str, Any]) -> None:
        with self._path.open("a", encoding="utf-8") as file:
            # The line break comes first, to part this entry from one that was cut off.
            file.write("\n" * bool(file.tell()) + json.dumps(entry))
            file.flush()
            os.fsync(file.fileno())


def _settings(header: bytes) -> dict[str, Any]:
    try:
        entry = json.loads(header)
        if entry["format"] == FORMAT:
            return dict(entry["settings"])
    except (ValueError, KeyError, TypeError):
        pass
    raise ValueError(_FOREIGN)


def describe(value: Any, seen: tuple[int, ...] = ()) -> Any:
    """JSON that changes when a setting does, and not from one process to the next."""
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if id(value) in seen:
        return "itself"
    inner = partial(describe, seen=(*seen, id(value)))
    if isinstance(value, np.ndarray | np.generic):
        return _digest(value.tolist())
    if isinstance(value, Terminals):
        return _digest([value.xy_km.tolist(), value.rate_bps.tolist()])
    if isinstance(value, Scenario):  # only the changes, so that a field added later changes nothing
        values = {spec.name: (getattr(value, spec.name), spec.default) for spec in fields(value)}
        return {name: now for name, (now, default) in values.items() if now != default}
    if isinstance(value, dict):
        return [[str(key), inner(item)] for key, item in value.items()]
    if isinstance(value, list | tuple):
        return [inner(item) for item in value]
    if isinstance(value, partial):
        return inner([value.func, value.args, value.keywords])
    if inspect.ismethod(value):
        return inner([value.__func__, value.__self__])
    if inspect.isfunction(value):
        return _describe_function(value, inner)
    if inspect.ismodule(value) or inspect.isroutine(value) or inspect.isclass(value):
        return value.__name__
    if callable(value) or is_dataclass(value):
        return inner([type(value).__call__, getattr(value, "__dict__", None)])
    return type(value).__name__


def _describe_function(function: Any, inner: Any) -> Any:
    """A user's function is its code and the values that it reads. A library's is its name."""
    if function.__module__.partition(".")[0] in ("bhcore", "numpy", "scipy", "pandas"):
        return function.__name__
    try:
        code = inspect.getsource(function).strip()
    except OSError:  # typed at a prompt
        constants = [each for each in function.__code__.co_consts if not inspect.iscode(each)]
        code = repr((function.__code__.co_code, function.__code__.co_names, constants))
    read = inspect.getclosurevars(function)
    values = [sorted({**read.globals, **read.nonlocals}.items()), function.__defaults__]
    return [function.__name__, _digest([code, inner([*values, function.__kwdefaults__])])]


def _digest(value: Any) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]
