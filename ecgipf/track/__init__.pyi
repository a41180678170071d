from .posterior import TrackedSite as TrackedSite
from .posterior import TrackPosterior as TrackPosterior
from .settings import TrackSettings as TrackSettings
from .tracker import Tracker as Tracker
from .tracker import track_beat as track_beat
