"""One table of a profile, perhaps with a state's overrides on top, and where each of its keys was written."""

from typing import Any, TypeVar

from pydantic import BaseModel

from seqengine.model.text import quote
from seqengine.schema.base import validate
from seqengine.schema.document import Document, Path, Table

Overrides = dict[str, tuple[Any, Path]]

_M = TypeVar("_M", bound=BaseModel)


class Section:
    def __init__(self, document: Document, at: Path, table: Table, overrides: Overrides | None = None) -> None:
        self.document, self.at = document, at
        self.base = table  # without the overrides
        self._overrides = overrides or {}
        self.table = table | {key: value for key, (value, _) in self._overrides.items()}

    def overrides(self, key: str) -> bool:
        """Whether a state set it."""
        return key in self._overrides

    def place(self, *keys: str) -> Path:
        """Finds the place to report a problem at.

        Of keys that clash, the one that a state changed is to blame; otherwise the first one written.
        """
        for key in keys:
            if key in self._overrides:
                return self._overrides[key][1]
        return (*self.at, next((key for key in keys if key in self.table), keys[0]))

    def error(self, key: str, message: str, *related: str) -> None:
        self.document.error(self.place(key, *related), message)

    def warn(self, key: str, message: str, *related: str) -> None:
        self.document.warn(self.place(key, *related), message)

    def read(self, model: type[_M]) -> _M | None:
        return validate(model, self.table, lambda at, why: self.document.error(self.place(str(at[0])) + at[1:], why))


def tables(document: Document, group: str, entries: Table) -> dict[str, Section]:
    """The well-named tables of `[devices]`, `[outputs]`, `[inputs]` or `[states]`."""
    sections = {}
    for name, table in entries.items():
        if not name.strip() or not name.isprintable() or len(name) > 200:
            document.error((group, name), "cannot be a name; use 1 to 200 printable characters")
        elif not isinstance(table, dict):
            document.error((group, name), f"is {quote(table)}; make it a table, as in [{group}.{name[:60]}]")
        else:
            sections[name] = Section(document, (group, name), table)
    return sections
