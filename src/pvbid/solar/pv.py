"""From irradiance to a plant's output. Arrays broadcast, with intervals along the last axis."""

import numpy as np
import pandas as pd
import pvlib

# (A, B) of the JIS C 8907 cell temperature, by mounting.
MOUNTINGS = {"rack": (46.0, 0.41), "roof": (50.0, 0.38), "integrated": (57.0, 0.33)}


def plane_irradiance(ghi: np.ndarray, sun: pd.DataFrame, tilt: float, azimuth: float) -> np.ndarray:
    """Irradiance on the modules in W/m², by Erbs' decomposition and Hay and Davies' sky.

    `ghi` is in W/m², `tilt` and `azimuth` in degrees (180 is south), `sun` from `sun_over`.
    """
    zenith = sun["zenith"].to_numpy()
    ghi = np.maximum(ghi, 0)
    parts = pvlib.irradiance.erbs(ghi, zenith, sun.index.day_of_year.to_numpy())
    plane = pvlib.irradiance.get_total_irradiance(
        tilt,
        azimuth,
        zenith,
        sun["azimuth"].to_numpy(),
        parts["dni"],
        ghi,
        parts["dhi"],
        dni_extra=sun["dni_extra"].to_numpy(),
        model="haydavies",
    )
    return np.asarray(plane["poa_global"])


def cell_temperature(
    plane: np.ndarray, temp_air: np.ndarray, wind_speed: np.ndarray, mounting: str
) -> np.ndarray:
    """Cell temperature in °C by JIS C 8907, from W/m² on the plane, °C and m/s."""
    a, b = MOUNTINGS[mounting]
    return temp_air + (a / (b * wind_speed**0.8 + 1) + 2) * plane / 1000 - 2


def jis_output(
    plane: np.ndarray, temp_cell: np.ndarray, design_factor: float, temperature_coefficient: float
) -> np.ndarray:
    """Output per kW of capacity by JIS C 8907, from W/m² on the plane and °C in the cells."""
    return plane / 1000 * design_factor * (1 + temperature_coefficient * (temp_cell - 25))


def pvusa_terms(plane: np.ndarray, temp_air: np.ndarray) -> np.ndarray:
    """I, I² and I·T of the PVUSA curve along a new last axis, with I in kW/m² and T in °C."""
    irradiance = plane / 1000
    return np.stack([irradiance, irradiance**2, irradiance * temp_air], axis=-1)
