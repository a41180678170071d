from .report import draw_cleaning as draw_cleaning
from .report import draw_fit as draw_fit
from .report import result_viewer as result_viewer
