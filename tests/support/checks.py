"""What must always be true of the polygons."""

import shapely

CLASSES = ("confident_in", "undecided_in", "undecided_out", "confident_out")


def assert_valid_and_nested(inner, estimated, outer, classes, tolerance=1e-9):
    for frame in (inner, estimated, outer, classes):
        assert frame.is_valid.all(), frame.is_valid_reason()[~frame.is_valid]
        assert (frame.geom_type == "Polygon").all()
    small = tolerance * shapely.area(classes.geometry.values).sum()
    merged = [
        shapely.union_all(frame.geometry.values) for frame in (inner, estimated, outer, classes)
    ]
    for smaller, larger in zip(merged, merged[1:]):
        assert smaller.difference(larger).area <= small
    assert abs(shapely.area(classes.geometry.values).sum() - merged[-1].area) <= small
    for count, whole in enumerate(merged[:3], start=1):
        parts = shapely.union_all(classes.geometry.values[classes["class"].isin(CLASSES[:count])])
        assert parts.symmetric_difference(whole).area <= small


def assert_sound_output(output, tolerance=1e-9):
    layers = [output.layer(name) for name in ("inner", "estimated", "outer", "classes")]
    assert_valid_and_nested(*layers, tolerance)
    if layers[-1].crs.is_geographic:
        west, south, east, north = layers[-1].total_bounds
        assert -180 <= west < east <= 180
        assert -90 <= south < north <= 90
        lines = output.layer("contour").geometry
        assert all(
            abs(shapely.get_coordinates(line)[1:, 0] - shapely.get_coordinates(line)[:-1, 0]).max()
            <= 180
            for line in lines
        )
