"""Rain attenuation by Recommendation ITU-R P.618, through the optional `itur` package."""

from dataclasses import replace

from bhcore.scenario import Scenario
from bhcore.values import number

CIRCULAR_TILT_DEG = 45.0


def rain_loss_db(
    center_deg: tuple[float, float],
    availability_percent: float,
    scenario: Scenario,
    *,
    tilt_deg: float = CIRCULAR_TILT_DEG,
    altitude_km: float | None = None,
) -> float:
    """The loss that rain stays under for that share of an average year, at the area's centre.

    `tilt_deg` is the polarisation's tilt. `altitude_km` defaults to the ITU's map of the terrain.
    """
    # P.618 states its method for 0.001% to 5% of the time, and up to 55 GHz.
    exceeded_percent = 100 - number("the availability in percent", availability_percent, 95, 99.999)
    frequency_ghz = number("the frequency in GHz, for rain,", scenario.frequency_hz / 1e9, 1, 55)
    try:
        from itur.models.itu618 import rain_attenuation
    except ImportError:
        raise ValueError(
            "rain needs the itur package. Install bhcore's `rain` extra: pip install '.[rain]'"
        ) from None
    elevation_deg = 90.0 if scenario.elevation_deg is None else scenario.elevation_deg
    loss = rain_attenuation(
        *center_deg,
        frequency_ghz,
        elevation_deg,
        hs=altitude_km,
        p=max(0.001, exceeded_percent),
        tau=tilt_deg,
    )
    return max(0.0, float(loss.value))  # max also turns the NaN of a site above the rain into 0


def in_rain(
    scenario: Scenario, center_deg: tuple[float, float], availability_percent: float
) -> Scenario:
    """The scenario with that rain loss on every path."""
    loss_db = rain_loss_db(center_deg, availability_percent, scenario)
    return replace(scenario, extra_loss_db=scenario.extra_loss_db + loss_db)
