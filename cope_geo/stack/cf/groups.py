"""A file as one of its variables sees it, by CF's rules for groups (section 2.7).

Backends name variables and dimensions by their paths, such as ssp585/time.
"""

from __future__ import annotations

import posixpath
from dataclasses import replace

from ...base.arrays import Array
from ...base.interfaces import ArrayFile, Key, Variable
from ...base.notes import Notes
from .roles import attribute, role_of, short_name

_POINTERS = ("coordinates", "grid_mapping", "bounds")


class GroupView:
    """What bears on the variable `name`, under plain names, as if the file had no groups."""

    def __init__(self, file: ArrayFile, name: str, notes: Notes) -> None:
        self._file, self._name, self._notes = file, name, notes
        data = file.variables[name]
        self._sizes = {short_name(dim): size for dim, size in zip(data.dims, data.shape)}
        self._paths = {name: name}
        self.attrs = file.attrs
        self.variables: dict[str, Variable] = {}
        self._describe(name)
        for path in self._nearest_first(name):
            if short_name(path) not in self._paths and self._is_in_scope(path):
                self._add(path)

    def read(self, name: str, key: Key = ()) -> Array:
        return self._file.read(self._paths[name], key)

    def _add(self, path: str) -> str:
        """The name in the view: the short one, unless that is taken."""
        name = short_name(path)
        name = name if self._paths.get(name, path) == path else f"/{path}"
        if name not in self._paths:
            self._paths[name] = path
            self._describe(name)
        return name

    def _describe(self, name: str) -> None:
        path = self._paths[name]
        variable = self._file.variables[path]
        attrs = dict(variable.attrs)
        for key in _POINTERS:
            if key in attrs:
                words = attribute(variable, key).split()
                attrs[key] = " ".join(self._followed(word, path) for word in words)
        dims = tuple(map(short_name, variable.dims))
        self.variables[name] = replace(variable, dims=dims, attrs=attrs)

    def _followed(self, word: str, origin: str) -> str:
        """A word of a pointing attribute, with the name that its target has in the view."""
        target = word.rstrip(":")
        if "/" in target:
            found = [posixpath.normpath(posixpath.join("/", _group(origin), target)).lstrip("/")]
        else:
            found = [path for path in self._nearest_first(origin) if short_name(path) == target]
        found = [path for path in found if path in self._file.variables and self._fits(path)]
        if "/" not in target:
            lawful = [p for p in found if _is_above(p, origin) or self._shares_dimensions(p)]
            if not lawful and len(found) == 1:
                self._doubt(found[0])
            elif not lawful:
                return word
            found = lawful or found
        return self._add(found[0]) + word[len(target) :] if found else word

    def _nearest_first(self, origin: str) -> list[str]:
        """The origin's own group, then those above it, then the others level by level."""
        return sorted(
            self._file.variables,
            key=lambda p: (0, -p.count("/")) if _is_above(p, origin) else (1, p.count("/")),
        )

    def _is_in_scope(self, path: str) -> bool:
        """Whether a variable counts though no attribute names it."""
        variable, name = self._file.variables[path], short_name(path)
        if path == self._name or not self._fits(path):
            return False
        is_axis = tuple(map(short_name, variable.dims)) == (name,)
        places = is_axis or role_of(name, variable) in ("lat", "lon")
        if self._shares_dimensions(path):
            return places or _is_above(path, self._name)
        if not _is_above(path, self._name):
            return False
        if not any(short_name(dim) in self._sizes for dim in variable.dims):
            return True
        if places:
            self._doubt(path)
        return places

    def _fits(self, path: str) -> bool:
        variable = self._file.variables[path]
        return all(
            self._sizes.get(short_name(dim), size) == size
            for dim, size in zip(variable.dims, variable.shape)
        )

    def _shares_dimensions(self, path: str) -> bool:
        """Whether it runs along the data's very dimensions, and not others of the same name."""
        dims = {dim for dim in self._file.variables[path].dims if short_name(dim) in self._sizes}
        return bool(dims) and dims <= set(self._file.variables[self._name].dims)

    def _doubt(self, path: str) -> None:
        self._notes.warn(
            f"/{path} was taken to describe /{self._name}, since its name and size fit, though by "
            "CF's rules for groups it does not. Check the dates and the place of the map."
        )


def _group(path: str) -> str:
    return path[: path.rfind("/") + 1]


def _is_above(path: str, origin: str) -> bool:
    """Whether it is in the origin's group, or in one that holds that group."""
    return origin.startswith(_group(path))
