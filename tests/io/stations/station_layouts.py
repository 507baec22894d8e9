"""Simulated weather and sensors, in random mixes of the ways in which stations save them."""

import datetime
from typing import NamedTuple

import numpy as np

HOUR = datetime.timedelta(hours=1)
_DATES = ("%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%m/%d/%y", "%d-%b-%Y")
_CLOCKS = (" %H:%M", " %H:%M:%S", " %I:%M:%S %p")
_IN_COLUMNS = {
    "Year Month Day Hour": "%Y %m %d %H",
    "DD MM YYYY HH": "%d %m %Y %H",
    "YEAR DOY HR": "%Y %j %H",
    "YYYYMMDD HH": "%Y%m%d %H",
    "Year-DOY Hour": "%Y-%j %H",
    "LST_DATE LST_TIME": "%Y%m%d %H%M",
    "date time": "%Y-%m-%d %H:%M",
}
_LAYOUTS = ("plain", "toa5", "zentra", "hobo", "legend", "units", "long", "place")
# Each in mm, in the fraction, or in cm of water.
_AMOUNTS = {"mm": 1.0, "cm": 10.0, "in": 25.4, "m": 1000.0, "0.1 mm": 0.1}
UNITS = {
    "rain": _AMOUNTS,
    "demand": _AMOUNTS,
    "theta": {"m3/m3": 1.0, "m³/m³": 1.0, "%": 0.01},
    "head": {"kPa": 10.1972, "hPa": 1.01972, "cm": 1.0},
}
_NAMES = {
    "rain": ("Rain", "Precipitation", "PRCP", "Total Precip", "Niederschlag"),
    "demand": ("ET0", "ETo", "PET", "Evaporation"),
    "theta": ("VWC", "Water Content", "Soil moisture"),
    "head": ("Matric Potential", "Pressure head", "Suction", "Tensiometer", "Watermark"),
}
_POSITIVE = ("Suction", "Tensiometer", "Watermark")


class Station(NamedTuple):
    text: str
    first: datetime.datetime
    """The time of its first row."""
    step: datetime.timedelta
    values: dict[str, np.ndarray]
    headers: dict[str, str]
    is_daily: bool


def _pick(random, options):
    return list(options)[random.integers(len(options))]


def _stamps(random, moments, is_daily, layout):
    """The names of the columns of time, and the cells of each row."""
    if layout in ("plain", "legend") and random.random() < 0.4:
        names, form = _pick(random, _IN_COLUMNS.items())
        count = len(names.split()) - is_daily
        return names.split()[:count], [own.strftime(form).split()[:count] for own in moments]
    form = "%Y-%m-%d" if layout in ("toa5", "place") else _pick(random, _DATES)
    if not is_daily:
        is_iso = form == "%Y-%m-%d" and layout != "toa5" and random.random() < 0.6
        zone = _pick(random, ("", "Z", "+02:00", "-0700"))
        form += f"T%H:%M:%S{zone}" if is_iso else _pick(random, _CLOCKS)
    name = {"toa5": "TIMESTAMP", "hobo": "Date Time, GMT-07:00"}.get(layout, "date")
    return [name], [[own.strftime(form)] for own in moments]


def _truth(random, kind, count, is_daily):
    if kind == "rain":
        wet = random.random(count) < (0.3 if is_daily else 0.15)
        wet[[1, 2]] = True, False
        return np.round(0.2 + random.exponential(6 if is_daily else 1.5, count), 1) * wet
    if kind == "demand":
        return np.round(random.uniform(1, 5, count) / (1 if is_daily else 24), 3)
    share = np.abs(np.cumsum(random.normal(0, 0.05, count))) % 1
    return np.round(0.15 + 0.25 * share, 3) if kind == "theta" else np.round(-60 - 600 * share)


def random_station(seed, kinds):
    random = np.random.default_rng(seed)
    layout = _pick(random, _LAYOUTS)
    is_daily = layout not in ("toa5", "hobo") and random.random() < 0.5
    step, count = HOUR * (24 if is_daily else 1), int(random.integers(6, 130))
    first = datetime.datetime(int(random.integers(1995, 2030)), 1, 1, 0 if is_daily else 1)
    first += 24 * HOUR * int(random.integers(365))
    moments = [first + k * step for k in range(count)]
    times, rows = _stamps(random, moments, is_daily, layout)
    values = {kind: _truth(random, kind, count, is_daily) for kind in kinds}
    names, units, cells = {}, {}, {}
    for kind, truth in values.items():
        names[kind], units[kind] = _pick(random, _NAMES[kind]), _pick(random, UNITS[kind])
        saved = truth / UNITS[kind][units[kind]] * (-1 if names[kind] in _POSITIVE else 1)
        if kind == "rain" and not is_daily and random.random() < 0.3:
            days = np.split(saved, np.arange(24, count, 24))
            saved = np.concatenate([np.cumsum(own) for own in days])
        cells[kind] = [f"{own:.8f}".rstrip("0") + "0" for own in saved]
    forms = {"toa5": ["{n}"], "zentra": ["{u} {n}"], "hobo": ["{n}, {u} (LGR S/N: 7, SEN S/N: 8)"]}
    forms |= dict.fromkeys(("legend", "units", "long"), forms["toa5"])
    form = _pick(random, forms.get(layout, ["{n} ({u})", "{n} [{u}]", "{n}_{u}_Tot", "{n}_{u}"]))
    headers = {
        kind: (form if units[kind][0] != "0" or "{u}" not in form else "{n} ({u})").format(
            n=names[kind].replace(" ", "_" if layout == "legend" else " "), u=units[kind]
        )
        for kind in kinds
    }
    if layout == "long":
        table = [[*times, "Site", "Variable", "Value", "Unit"]]
        for kind in kinds:
            own = zip(rows, cells[kind], strict=True)
            table += [[*row, "A", headers[kind], cell, units[kind]] for row, cell in own]
    else:
        warmth = [f"{own:.1f}" for own in random.uniform(-5, 30, count)]
        columns = zip(rows, warmth, *cells.values(), strict=True)
        body = [[*row, *others] for row, *others in columns]
        body = body[::-1] if layout == "zentra" and random.random() < 0.5 else body
        table = _with_heading(layout, [*times, "T_min", *headers.values()], body, units, headers)
    separator = "," if layout in ("toa5", "hobo") else _pick(random, ",;\t")
    lines = (separator.join(f'"{c}"' if separator in c else c for c in row) for row in table)
    return Station("\n".join(lines), first, step, values, headers, is_daily)


def _with_heading(layout, header, body, units, headers):
    width, of_units = len(header), [*[""] * (len(header) - len(units) - 1), "°C", *units.values()]
    if layout == "toa5":
        statistics = ["", *["Avg"] * (width - 1)]
        return [["TOA5", "Plot", "CR1000"], header, ["TS", *of_units[1:]], statistics, *body]
    if layout == "hobo":
        return [["Plot Title: A"], ["#", *header], *([str(k), *r] for k, r in enumerate(body, 1))]
    if layout == "zentra":
        ports = ["z6-00001", *(f"Port {k}" for k in range(1, width))]
        return [ports, [f"Records: {len(body)}", *["ATMOS 41"] * (width - 1)], header, *body]
    if layout == "legend":
        legend = [[f"{headers[kind]} = as measured (in {unit})"] for kind, unit in units.items()]
        return [["A station"], *legend, [f"# {header[0]}", *header[1:]], *body]
    if layout == "place":
        return [["latitude", "longitude", "timezone"], ["52.5", "13.4", "GMT"], [], header, *body]
    return [header, *[of_units] * (layout == "units"), *body]
