"""From a file's positions to the plane of one satellite's area."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bhcore.files.rows import Rows
from bhcore.scenario import Scenario
from bhcore.sky.earth import middle_deg, to_plane_km
from bhcore.sky.geometry import reach_km
from bhcore.values import BoolArray, FloatArray, IntArray, number

DEFAULT_RADIUS_KM = 500.0
#: No two places on earth are this far apart, so the unit is probably metres.
MAX_PLANE_KM = 25_000.0


@dataclass(frozen=True)
class Area:
    """The area that the user asked for, and the satellite that must see it."""

    center_deg: Sequence[float] | None
    radius_km: float | None
    scenario: Scenario

    def __post_init__(self) -> None:
        if self.radius_km is not None:
            number("--radius-km", self.radius_km, 1e-3, MAX_PLANE_KM)
        if self.center_deg is not None:
            if np.shape(self.center_deg) != (2,):
                raise ValueError(f"--center needs LAT,LON, not {self.center_deg!r}")
            number("the latitude of --center, which comes first,", self.center_deg[0], -90, 90)
            number("the longitude of --center", self.center_deg[1], -180, 360)

    @property
    def limit_km(self) -> float:
        """The distance beyond which terminals are left out."""
        return self.radius_km or (np.inf if self.center_deg is None else DEFAULT_RADIUS_KM)


def place(
    rows: Rows, picked: IntArray, area: Area
) -> tuple[FloatArray, BoolArray, tuple[float, float] | None]:
    """Where the picked rows are on the plane, which are inside the area, and its centre."""
    position = rows.position[picked]
    center_deg, xy_km = None, position
    if rows.on_earth:
        center_deg = _center_deg(position, area)
        xy_km = to_plane_km(position[:, 0], position[:, 1], center_deg)
    elif area.center_deg is not None:
        raise ValueError(
            "its x_km and y_km are already measured from the centre. Leave out --center."
        )
    range_km = np.hypot(*xy_km.T)
    inside = range_km <= area.limit_km
    if not inside.any():
        raise _nothing_inside(position, range_km, center_deg, area.limit_km)
    rows.left_out[f"beyond {area.limit_km:g} km of the centre"] += int((~inside).sum())

    farthest = np.where(inside, range_km, -1).argmax()
    where = f"{rows.noun} {rows.number[picked[farthest]]} is {range_km[farthest]:,.0f} km"
    seen_km = reach_km(area.scenario)
    too_wide = f"{where} from the centre, and one satellite sees {seen_km:,.0f} km"
    if range_km[farthest] > MAX_PLANE_KM:
        raise ValueError(f"{where} from the centre. If the positions are metres, divide by 1000.")
    if range_km[farthest] > seen_km:
        if not rows.on_earth:
            rows.notes.append(f"The terminals are wider than a real footprint: {too_wide}.")
        else:
            cure = f"--radius-km {min(DEFAULT_RADIUS_KM, int(seen_km)):g}"
            if area.center_deg is None:
                cure = f"--center {_busiest_spot(position)} {cure}"
            raise ValueError(f"the terminals are too wide: {too_wide}. Keep one area with {cure}.")
    return xy_km, inside, center_deg


def _center_deg(position: FloatArray, area: Area) -> tuple[float, float]:
    if area.center_deg is not None:
        lat_deg, lon_deg = map(float, area.center_deg)
        return lat_deg, round(lon_deg - 360, 9) if lon_deg > 180 else lon_deg
    if len(position) > 50_000:  # to a kilometre, a day of reports is far fewer places
        position = position.round(2)
    places = np.unique(position[:, 0] + 1j * position[:, 1])
    return middle_deg(places.real, places.imag)


def _nothing_inside(
    position: FloatArray,
    range_km: FloatArray,
    center_deg: tuple[float, float] | None,
    limit_km: float,
) -> ValueError:
    cure = "Raise --radius-km."
    if center_deg is not None:
        cure = f"Raise --radius-km, or try --center {_busiest_spot(position)}."
        lat_deg, lon_deg = _sample(position).T
        if (np.hypot(*to_plane_km(lon_deg, lat_deg, center_deg).T) <= limit_km).any():
            cure += " Latitude and longitude look swapped, in the file or in --center."
    return ValueError(
        f"no terminal is within {limit_km:g} km of the centre; "
        f"the nearest is {range_km.min():,.0f} km away. {cure}"
    )


def _sample(position: FloatArray) -> FloatArray:
    return position[:: 1 + len(position) // 300]


def _busiest_spot(position: FloatArray) -> str:
    """A centre, as LAT,LON, whose default radius takes in many of the positions."""
    lat_deg, lon_deg = (sample := _sample(position)).T
    counts = [
        (np.hypot(*to_plane_km(lat_deg, lon_deg, (lat, lon)).T) <= DEFAULT_RADIUS_KM).sum()
        for lat, lon in sample
    ]
    return "{:.1f},{:.1f}".format(*sample[np.argmax(counts)])
