from .activation import ClassicalModel as ClassicalModel
from .activation import downstroke_times as downstroke_times
from .activation import node_areas as node_areas
from .activation import slope_penalty as slope_penalty
from .kalman import RandomWalk as RandomWalk
from .kalman import kalman_filter as kalman_filter
from .kalman import kalman_smoother as kalman_smoother
from .tikhonov import Tikhonov as Tikhonov
