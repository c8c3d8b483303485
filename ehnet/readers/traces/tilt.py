"""From the light on a level plane to that on a tilted panel, by pvlib."""

from dataclasses import replace

import numpy as np
from pvlib import irradiance

from ehnet.readers.traces.sky import Sky
from ehnet.readers.traces.timed_rows import TimedRows

_ALBEDO = 0.2


def on_the_panel(rows: TimedRows, sky: Sky, tilt: float, azimuth: float) -> TimedRows:
    """Apply Perez's model of the sky."""
    with np.errstate(all="ignore"):
        light = irradiance.get_total_irradiance(tilt, azimuth, **sky.light, albedo=_ALBEDO, model="perez")
    total = sum(np.nan_to_num(light[f"poa_{part}"]) for part in ("direct", "sky_diffuse", "ground_diffuse"))
    return replace(rows, rates=np.maximum(total, 0))
