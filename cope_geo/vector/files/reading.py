"""From a path to features, by the same rules in every front end."""

from __future__ import annotations

import json
import os
import tempfile
from collections.abc import Sequence
from dataclasses import replace

from ...base.buckets import refuse_address
from ...base.errors import CopeError, counted, listing, option
from ...base.features import Column, Features, free_name
from ...base.interfaces import VectorReader
from ...base.local import absolute, local_path, split_source
from ...base.notes import Notes
from ...base.text import ending
from .archives import unpack
from .endings import ARCHIVES, JSON, LAYER_MARK, TABLES
from .points import read_points
from .text import recoded_dbf, utf8_copy


def read_layer(text: str, name: str, reader: VectorReader) -> Features:
    """`text` is a path, or path|layername=NAME as QGIS writes it. `name` is its option."""
    given, rest = split_source(text, LAYER_MARK)
    path, layer, notes = local_path(given), rest[len(LAYER_MARK) :], Notes()
    if not os.path.exists(path):
        refuse_address(given)
        raise CopeError(f"There is no file {given} for {option(name)}. Check the path.")
    try:
        with tempfile.TemporaryDirectory() as scratch:
            if ending(path) in ARCHIVES and os.path.isfile(path):
                path, layer = unpack(path, layer, scratch, name)
            if ending(path) in TABLES:
                features = read_points(path, given, name, reader.from_wkt, notes)
            else:
                features = _read(absolute(path), layer, given, name, reader, scratch, notes)
    except OSError as error:
        raise CopeError(
            f"{given} cannot be read as a vector layer ({error}). Save it as a GeoPackage or "
            "shapefile."
        ) from error
    except UnicodeError as error:
        raise CopeError(
            f"{given} holds text that is not in the encoding UTF-8, which its format requires. "
            "Save the layer again as UTF-8."
        ) from error
    placeless = list(features.geometry or ()).count(None)
    if placeless:
        notes.warn(
            f"{given} has {counted(placeless, 'feature')} whose geometry is missing or unreadable."
        )
    return replace(features, notes=notes)


def _read(
    path: str, layer: str, given: str, name: str, reader: VectorReader, scratch: str, notes: Notes
) -> Features:
    fields = name != "mask"
    path = utf8_copy(path, scratch, given, notes if fields else Notes())
    layers = reader.layers(path)
    if not layers:
        raise CopeError(
            f"{given} has no layer with geometry. Give {option(name)} polygons, lines or points."
        )
    if (layer or layers[0]) not in layers or (not layer and len(layers) > 1):
        raise CopeError(
            f"{given} has the map layers: {listing(layers)}. Give {option(name)} one, as in "
            f"'{given}{LAYER_MARK}{layers[0]}'."
        )
    layer = layer or layers[0]
    shapefile = os.path.join(path, layer + ".shp") if os.path.isdir(path) else path
    latin1 = ending(shapefile) in (".shp", ".dbf") and os.path.exists(shapefile)
    features, ids, key = reader.read(path, layer, fields=fields, latin1=latin1)
    if ending(path) in JSON:
        _check_all_read(path, len(ids), given)
    if latin1:
        features = recoded_dbf(features, shapefile, given, notes)
    return with_ids(features, ids, key, path) if fields else features


def _check_all_read(path: str, count: int, given: str) -> None:
    """GDAL passes over a GeoJSON feature whose type is misspelt, without a word."""
    with open(path, "rb") as file:
        data = file.read()
    if data.count(b'"geometry"') <= count:
        return
    try:
        listed = len(json.loads(data)["features"])
    except (ValueError, KeyError, TypeError):
        return  # another kind of JSON
    if listed > count:
        raise CopeError(
            f"{given} lists {counted(listed, 'feature')}, but only {count} can be read. Check "
            'that each has "type": "Feature".'
        )


def with_ids(features: Features, ids: Sequence[int], key: str, path: str) -> Features:
    """Put the feature ids in a column, unless they only count the features of a file."""
    names, ids = [column.name for column in features.columns], list(ids)
    if ending(path) in JSON:
        # GDAL takes the ids from a property called id, which is an ordinary field to its owner.
        is_field = any(c.name.lower() == "id" and c.values == ids for c in features.columns)
        if is_field or ids == list(range(len(ids))):
            return features
        key = free_name("fid", names)
    if not key or key in names:
        return replace(features, id_field=key or None)
    return replace(features, columns=[Column(key, "int", ids), *features.columns], id_field=key)
