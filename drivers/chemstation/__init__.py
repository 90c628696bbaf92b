"""An Agilent gas chromatograph under ChemStation: started by a contact, and read from its reports."""

from drivers.chemstation.driver import ChemStation
from drivers.chemstation.files import LISTING, read_files
from drivers.chemstation.settings import ChemStationSettings
from drivers.chemstation.simulator import ChemStationSimulator
from drivers.core.make import Make

MAKE = Make(ChemStationSettings, ChemStation, ChemStationSimulator, read_files=read_files, listing=LISTING)
