"""The same light gives the same joules on a wall, however it is written. pvlib on the true moments is the judge."""

import json
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from helpers import quiet, refused
from pvlib import irradiance, solarposition

import ehnet

HOUR = pd.Timedelta("1h")
EAST_WALL = {"tilt": 90, "azimuth": 90}


@dataclass
class Light:
    """Three days of hours, indexed by the middle of each in UTC."""

    latitude: float
    longitude: float
    zone: float
    frame: pd.DataFrame

    @classmethod
    def at(cls, latitude=40.0, longitude=-105.0, zone=-7.0, first="2021-04-10", seed=0, diffuse=None):
        middles = pd.date_range(first, periods=72, freq="h", tz="UTC") + (0.5 - zone) * HOUR
        frame = solarposition.get_solarposition(middles, latitude, longitude)
        height = np.maximum(np.cos(np.radians(frame.zenith)), 0)
        frame["ghi"] = 1000 * height**1.15 * np.random.default_rng(seed).uniform(0.6, 1, 72)
        frame[["dni", "dhi"]] = irradiance.erbs(frame.ghi, frame.zenith, middles)[["dni", "dhi"]]
        if diffuse is not None:
            frame["dhi"] = np.where(height > 0.1, frame.ghi * diffuse, frame.ghi)
            frame["dni"] = (frame.ghi - frame.dhi) / np.maximum(height, 0.1)
        return cls(latitude, longitude, zone, frame)

    def on_the_wall(self):
        sky = self.frame
        extra = irradiance.get_extra_radiation(sky.index)
        light = irradiance.get_total_irradiance(
            90, 90, sky.apparent_zenith, sky.azimuth, sky.dni, sky.ghi, sky.dhi, extra, albedo=0.2, model="perez"
        )
        return light.poa_global.fillna(0).sum() * 3600

    def rows(self, form, hours_after_middle=0.0, zone=None):
        """``t`` is a row's stamp, and ``day`` and ``hour`` are the same in a day that runs to 24:00."""
        stamps = (
            self.frame.index.tz_localize(None) + ((self.zone if zone is None else zone) + hours_after_middle) * HOUR
        )
        lines = (
            form.format(t=t, day=t - HOUR, hour=(t - HOUR).hour + 1, joules=3600 * row.ghi, **row._asdict())
            for t, row in zip(
                stamps, self.frame.assign(kj=3.6 * self.frame.ghi, q=0.36 * self.frame.ghi).itertuples(), strict=True
            )
        )
        return "\n".join(lines) + "\n"

    @property
    def site(self):
        return {"latitude": self.latitude, "longitude": self.longitude}

    @property
    def zoned_site(self):
        return self.site | {"zone": f"UTC{self.zone:+g}"}


PARTS = "{ghi:.2f},{dni:.2f},{dhi:.2f}"
HEADINGS = "GHI (W/m2),DNI (W/m2),DHI (W/m2)"


def table(light, heading="time", hours_after_middle=-0.5):
    return f"{heading},{HEADINGS}\n" + light.rows("{t:%Y-%m-%d %H:%M}," + PARTS, hours_after_middle)


def tmy3(light):
    top = f"1,X,XX,{light.zone},{light.latitude},{light.longitude},1\nDate (MM/DD/YYYY),Time (HH:MM),ETR (W/m^2),"
    return f"{top}{HEADINGS}\n" + light.rows("{day:%m/%d/%Y},{hour:02}:00,0," + PARTS, 0.5), {}


def epw(light, comment="", zone=None):
    top = f"LOCATION,Town,-,X,made up,0,{light.latitude},{light.longitude},{light.zone},1\nDESIGN CONDITIONS,0\n"
    top += "X,0\n" * 4 + f"COMMENTS 2,{comment}\nDATA PERIODS,1,1\n"
    return top + light.rows(
        "{day.year},{day.month},{day.day},{hour},0" + ",1" * 8 + f",{PARTS}" + ",1" * 19, 0.5, zone
    ), {}


def pvgis_epw(light):
    """Its hours are those of UTC, so in a zone of half hours the light is taken at the start of each."""
    early = light.zone % 1
    return epw(light, f"Irradiance Time Offset (h):{-0.5 - early}", zone=early)


def pvgis(light, slope=0):
    top = f"Latitude (decimal degrees):\t{light.latitude}\nLongitude (decimal degrees):\t{light.longitude}\n\n"
    top += f"Slope: {slope} deg. \nAzimuth: 0 deg. \ntime,G(i),T2m\n"
    return top + light.rows("{t:%Y%m%d:%H%M},{ghi:.2f},9.0", zone=0), {}


def pvgis_json(light, slope=0, mounting="fixed"):
    rows = [line.split(",") for line in light.rows("{t:%Y%m%d:%H%M},{ghi:.2f}", zone=0).split()]
    inputs = {"location": light.site, "mounting_system": {mounting: {"slope": {"value": slope}}}}
    return json.dumps({"inputs": inputs, "outputs": {"hourly": [{"time": t, "G(i)": float(g)} for t, g in rows]}}), {}


def nsrdb(light):
    top = "Source,Location ID,Latitude,Longitude,Time Zone,Elevation,Local Time Zone,DHI Units\n"
    top += f"NSRDB,1,{light.latitude},{light.longitude},{light.zone:g},1,{light.zone:g},w/m2\n"
    return top + "Year,Month,Day,Hour,Minute,GHI,DNI,DHI\n" + light.rows("{t:%Y,%m,%d,%H,%M}," + PARTS), {}


def open_meteo(light, ending=""):
    top = "latitude,longitude,elevation,utc_offset_seconds\n"
    top += f"{light.latitude},{light.longitude},1,{light.zone * 3600:.0f}\n\n"
    names = [
        f"{name}{ending} (W/m²)" for name in ("shortwave_radiation", "direct_normal_irradiance", "diffuse_radiation")
    ]
    return top + f"time,{','.join(names)}\n" + light.rows("{t:%Y-%m-%dT%H:%M}," + PARTS, 0 if ending else 0.5), {}


def knmi(light):
    if light.zone % 1 or light.latitude < 0 or light.longitude < 0:
        return None, {}
    top = "# STN  LON(east)  LAT(north)  ALT(m)  NAME\n"
    top += f"# 260  {light.longitude:.3f}  {light.latitude:.3f}  1.90  De Bilt\n"
    return top + "# STN,YYYYMMDD,   HH,    Q\n" + light.rows("  260,{day:%Y%m%d},{hour:5},{q:7.2f}", 0.5, zone=0), {}


def srml(light):
    rows = light.rows("{day.day_of_year}\t{hour}00\t{ghi:.1f}\t12", 0.5)
    return f"94255\t{light.frame.index[36].year}\t1000\t0\n{rows}", {"site": light.zoned_site}


def era5(light):
    return "valid_time,t2m,ssrd\n" + light.rows("{t},280.5,{joules:.1f}", 0.5, zone=0), {"site": light.site}


def mosmix(light):
    rows = light.rows("{t:%Y-%m-%dT%H:%M:%S}.000Z,{kj:.2f}", 0.5, zone=0)
    return f"timestamp,Rad1h (kJ/m2)\n{rows}", {"site": light.site}


FORMS = [
    *(tmy3, epw, pvgis_epw, pvgis, pvgis_json, nsrdb, open_meteo, knmi, srml, era5, mosmix),
    lambda light: open_meteo(light, "_instant"),
    lambda light: (table(light), {"site": light.zoned_site}),
    lambda light: (table(light, "period_end", 0.5), {"site": light.zoned_site}),
    lambda light: (table(light, f"time (UTC{light.zone:+g})", 0), {"site": light.site, "stamps": "middle"}),
    lambda light: (f"Time zone: UTC{light.zone:+g}\n\n{table(light)}", {"site": light.site}),
]


def joules(file, duration=None, **keys):
    harvest = {"model": "trace", "file": file, "panel_area": 1, "efficiency": 1, **keys}
    time = {"block": "30 min", "duration": duration}
    scenario = ehnet.Scenario(time=time, topology={"relays": 1}, harvest=harvest, control={"planner": "direct"})
    return ehnet.run(scenario, engine="fast").relays[0].harvested


@pytest.mark.parametrize("seed", range(6))
def test_the_same_light_in_every_format_zone_and_convention(seed, write):
    rng = np.random.default_rng(seed)
    zone = [1, 5.5, -7, 9.5, -3.5, 2][seed]
    latitude = round(rng.uniform(10, 50) * (-1 if seed in (3, 4) else 1), 2)
    first = f"2019-{rng.integers(2, 12):02}-14"
    light = Light.at(latitude, round(15 * zone + rng.uniform(-9, 9), 2), zone, first, seed)
    for number, form in enumerate(FORMS):
        text, keys = form(light)
        if text is not None:
            found = joules(write(f"{number}.txt", text), **keys, **EAST_WALL)
            assert found == pytest.approx(light.on_the_wall(), rel=0.004), text[:400]


@pytest.mark.parametrize(
    "form", [nsrdb, lambda light: (table(light, "time", 0), {}), lambda light: open_meteo(light, "_instant")]
)
def test_light_at_minute_30_is_that_of_its_hour(form, write):
    light = Light.at()
    found = joules(write("a.csv", form(light)[0]), "2 h", start="2021-04-11 07:00")
    assert found == pytest.approx(3600 * light.frame.ghi.iloc[31:33].sum(), rel=1e-4)


def test_knmi_with_its_daytime_rows_only(write):
    light = Light.at(52.1, 5.18, 0)
    lines = [line for line in knmi(light)[0].splitlines() if line[0] == "#" or 4 < int(line.split(",")[2]) < 21]
    found = joules(write("a.txt", "\n".join(lines)), gaps="zero", **EAST_WALL)
    assert found == pytest.approx(light.on_the_wall(), rel=0.004)


def test_an_srml_station_need_not_be_in_oregon(write):
    light = Light.at(40.6, -111.9, -7)
    with pytest.warns(ehnet.ScenarioWarning, match="UTC-07:00"):
        found = joules(write("a.txt", srml(light)[0]), site=light.site, **EAST_WALL)
    assert found == pytest.approx(light.on_the_wall(), rel=0.004)


def test_parts_that_add_up_are_used(write):
    light, split = Light.at(diffuse=0.6), Light.at()
    found = joules(write("a.csv", table(light)), site=light.zoned_site, **EAST_WALL)
    assert found == pytest.approx(light.on_the_wall(), rel=0.004) != pytest.approx(split.on_the_wall(), rel=0.02)


@pytest.mark.parametrize(("columns", "rows", "days"), [(["dni", "dhi"], slice(None), 3), (["dni"], slice(24, 48), 1)])
def test_dead_sensors(columns, rows, days, write):
    light, broken = Light.at(), Light.at()
    broken.frame.loc[broken.frame.index[rows], columns] = 0
    with pytest.warns(ehnet.ScenarioWarning, match=f"do not add up to the global light on {days} day"):
        found = joules(write("a.csv", table(broken)), site=light.zoned_site, **EAST_WALL)
    assert found == pytest.approx(light.on_the_wall(), rel=0.004)


@pytest.mark.parametrize(("late", "said"), [(3, "3 h earlier"), (-2, "2 h later"), (0.25, "15 min earlier")])
def test_the_parts_show_a_wrong_clock(late, said, write):
    light = Light.at(diffuse=0.3)
    file = write("a.csv", table(light, "time (UTC-7)", late - 0.5))
    with pytest.warns(ehnet.ScenarioWarning) as caught:
        assert joules(file, site=light.site, **EAST_WALL) == pytest.approx(light.on_the_wall(), rel=0.004)
    assert any(said in str(warning.message) for warning in caught)
    with pytest.warns(ehnet.ScenarioWarning) as caught:
        joules(file, site=light.zoned_site, stamps="start", **EAST_WALL)
    assert any("keeps the clock that you gave" in str(warning.message) for warning in caught)


def test_a_beam_that_is_dead_in_the_morning_and_a_dead_total(write):
    light, no_beam, no_total = Light.at(), Light.at(), Light.at()
    no_beam.frame.loc[np.arange(72) % 24 < 8, "dni"] = 0
    no_total.frame.loc[no_total.frame.index[24:48], "ghi"] = 0
    for broken, said in ((no_beam, "do not add up"), (no_total, "next to no light on 1 day")):
        with pytest.warns(ehnet.ScenarioWarning, match=said):
            found = joules(write("a.csv", table(broken)), site=light.zoned_site, **EAST_WALL)
        assert found == pytest.approx(light.on_the_wall(), rel=0.004)


def test_a_zone_that_contradicts_the_file_is_pointed_out(write):
    light = Light.at()
    with pytest.warns(ehnet.ScenarioWarning, match="its times are in UTC-07:00, but are read in UTC-06:30"):
        joules(write("a.csv", table(light, "time (UTC-7)")), site=light.site | {"zone": "UTC-6:30"})


def test_pvgis_gives_the_same_walls_as_epw_and_as_csv(data, write):
    published = data / "pvgis_tmy_45N_8E.csv"
    rows = [line.split(",") for line in published.read_text().splitlines() if line[8:9] == ":"]
    top = epw(Light.at(45, 8, 1), "Irradiance Time Offset (h):-0.8239")[0].splitlines()[:8]
    lines = [
        ",".join([row[0][:4], row[0][4:6], row[0][6:8], str(int(row[0][9:11]) + 1), *"0" * 9, *row[3:6], *"1" * 19])
        for row in rows
    ]
    for file in (published, write("a.epw", "\n".join(top + lines))):
        walls = [joules(file, tilt=90, azimuth=azimuth) / 3.6e6 for azimuth in (90, 270)]
        assert walls == pytest.approx([870, 913], abs=1)


@pytest.mark.parametrize(
    "text",
    [
        pvgis(Light.at(), 35)[0],
        pvgis(Light.at(), 35)[0].replace("G(i),T2m", "Gb(i),Gd(i),Gr(i)").replace(",9.0", ",0,0"),
        pvgis(Light.at(), "-")[0],
        pvgis_json(Light.at(), 35)[0],
        pvgis_json(Light.at(), 0, "inclined_axis")[0],
        "Tilt: 30\n\ntime,irradiance (W/m2)\n" + Light.at().rows("{t},{ghi:.1f}"),
        *(f"time,{name} (W/m2)\n" + Light.at().rows("{t},{ghi:.1f}") for name in ("POAI", "Global 40-South")),
        "time,In-plane irradiance (W/m2)\n" + Light.at().rows("{t},{ghi:.1f}"),
    ],
    ids=range(9),
)
def test_light_on_a_slope_is_never_tilted_again(text, write):
    file = write("a.txt", text)
    with refused("harvest.tilt", "slope already"):
        joules(file, site=Light.at().zoned_site, tilt=35)
    assert joules(file) == pytest.approx(3600 * Light.at().frame.ghi.sum(), rel=1e-3)


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        ("t,GHI (W/m2)\n0,500\n1,2600\n2,500\n", {}, "line 3: 2,600 W/m²"),
        ("t (h),GHI (W/m2)\n0,1600\n1,1700\n", {}, "for a whole hour"),
        ("date,GHI (kWh/m2)\n2024-06-01,20\n2024-06-02,22\n", {}, "for a whole day"),
        ("t,GHI (W/m2)\n" + Light.at(52, 0, 0, "2021-12-01").rows("{t},{kj:.0f}"), {"site": [52, 0]}, "level plane"),
    ],
    ids=range(4),
)
def test_light_that_no_sky_gives_is_refused(text, keys, words, write):
    with refused(words, "more than the sun gives", "harvest.unit"):
        joules(write("a.csv", text), **keys)


def test_a_study_tells_apart_whatever_the_tilt_reads(write):
    light = Light.at(diffuse=0.3)
    others = [Light.at(diffuse=0.6), Light(41, -105, -7, light.frame), Light(40, -105, -7.25, light.frame)]
    texts = [nsrdb(each)[0] for each in (light, *others[:2])]
    texts += [texts[0].replace(",-7,", ",-7.25,"), texts[0].replace("2021,04", "2021,05")]
    files = [write(f"{number}.csv", text) for number, text in enumerate(texts)]
    harvest = {"model": "trace", "file": files[0], "panel_area": "10 cm^2", "efficiency": 0.15, "start": "7 h"}
    scenario = ehnet.Scenario(time={"block": "10 s", "duration": "2 h"}, harvest=harvest | EAST_WALL)
    scenario = scenario.replace({"topology.relays": [[50, 50]], "battery.initial": "20 J", "control.tolerance": 1e-9})
    with quiet():
        alone = [ehnet.run(scenario.replace({"harvest.file": file})).source_power for file in files]
        swept = ehnet.sweep(scenario, {"harvest.file": files}, runs=1, jobs=1).runs().source_power
    assert swept.tolist() == alone
    assert len(set(alone)) == len(files) - 1  # the parts put the wrong zone right
