from .electrodes import read_electrodes as read_electrodes
from .fetch import data_folder as data_folder
from .fetch import is_fetched as is_fetched
from .geometry import read_geometry as read_geometry
from .recordings import read_matrix as read_matrix
