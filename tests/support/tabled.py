"""A station whose data all comes from tables, through the real commands."""

import shlex
from datetime import UTC, datetime

from tests.support.cli import daq
from tests.support.times import MIDNIGHT

TRAILER = """
[station]
name = "tabled"

[tables.means]
gases = { NH3 = "ppm", CO2 = "ppm", N2O = "ppm", H2O = "%" }
dry = ["NH3", "CO2", "N2O"]

[tables.log]
channels = { fan = "m3/h", pulses = "1/s", celsius = "°C", hpa = "hPa" }

[points.outside]
position = 1
role = "background"

[points.barn]
position = 2
role = "section"
"""
BALANCE = 'methods = ["co2-balance"]\nfloor = "closed"\ntemperature = "10 °C"\n'
FAN = 'fans = [{ instrument = "log", channel = "fan" }]\n'
AIRFLOW = 'methods = ["airflow"]\nmolar_volume = "22.414 L/mol"\n' + FAN
COWS = "log herd barn --category milking-cows --animals 20 --weight '650 kg' --milk '30 kg' --pregnancy '160 d'"
OUTSIDE = {"NH3": 0.01, "CO2": 420, "N2O": 0.33, "H2O": 0}
BARN = {"NH3": 1.21, "CO2": 670, "N2O": 0.38, "H2O": 0}


def at(minutes):
    return f"{datetime.fromtimestamp(MIDNIGHT + 60 * minutes, UTC):%Y-%m-%d %H:%M}"


class Station:
    def __init__(self, folder, barn="", trailer=TRAILER):
        self.folder = folder
        self.configure(barn, trailer)

    def configure(self, barn, trailer=TRAILER):
        (self.folder / "trailer.toml").write_text(trailer + barn)

    def attempt(self, line, table=None):
        """`table` is the text of a file that is named after the line."""
        file = self.folder / "table.csv"
        if table is not None:
            file.write_text(table)
        return daq(*shlex.split(line), *([] if table is None else [file]), "-c", self.folder / "trailer.toml")

    def run(self, line, table=None):
        outcome = self.attempt(line, table)
        assert outcome.status == 0, outcome.err
        return outcome

    def visits(self, hours=3, barn=lambda hour: {}):
        """Visit the barn at half past each hour, and the background on the hour."""
        airs = [("outside", 60 * hour, OUTSIDE) for hour in range(hours + 1)]
        airs += [("barn", 60 * hour + 30, BARN | barn(hour)) for hour in range(hours)]
        rows = [f"{at(minutes)},{point},{','.join(map(str, air.values()))}" for point, minutes, air in airs]
        return self.run("import means", "\n".join(["time,point,NH3,CO2,N2O,H2O", *rows]))

    def log(self, minutes=range(0, 185, 5), fan=lambda minute: 10000, rest="50,20,950", options=""):
        rows = [f"{at(minute)},{fan(minute)},{rest}" for minute in minutes]
        return self.run(f"import log {options}", "\n".join(["time,fan,pulses,celsius,hpa", *rows]))

    def export(self, table="emissions", gas="NH3"):
        return self.run(f"export {table} --gas {gas}").rows()


def numbers(rows, column="emission_g_d"):
    return [float(row[column]) if row[column] else None for row in rows]
