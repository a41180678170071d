"""Choose a source model for a subject, and build it."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from ecgipf.anatomy.mesh import Body
from ecgipf.beat.hypotheses import as_beat_model, beat_model
from ecgipf.beat.model import BeatModel
from ecgipf.errors import InputError
from ecgipf.forward.conductivity import isotropic_tissue
from ecgipf.forward.geodesics import edge_graph
from ecgipf.forward.transfer import MAX_ELECTRODE_GAP, skin_gaps
from ecgipf.io.files import warn
from ecgipf.pipeline.inputs import Inputs
from ecgipf.pipeline.options import Options
from ecgipf.pipeline.subject import Subject
from ecgipf.progress import progress_bar
from ecgipf.sir.building import inverse_model, model_from_operator
from ecgipf.sir.model import InverseModel
from ecgipf.surface.building import cached_body, surface_model
from ecgipf.surface.paths import surface_graph
from ecgipf.surface.triangles import has_cavities

MAX_HEART_NODES, MAX_BODY_NODES = 60_000, 250_000
"""A finer volume mesh is meshed again from its surfaces."""


def _maps_potentials(transfer: np.ndarray) -> bool:
    """An even voltage gives no signal, but an even potential reaches every lead unchanged."""
    shares = np.abs(transfer.sum(axis=1)) / np.abs(transfer).sum(axis=1).clip(1e-300)
    return bool(np.median(shares) > 0.5)


def source_model(inputs: Inputs, options: Options) -> str:
    """The name of the source model: one of `SOURCES`, ``transfer`` or ``potential-transfer``."""
    subject, classical = inputs.subject, options.method == "tikhonov"
    if subject.transfer is not None:
        if options.source:
            raise InputError("A transfer matrix is its own source model. Leave out --source.")
        transfer = subject.transfer[inputs.leads]
        if not np.ptp(transfer, axis=0).any():
            raise InputError("The transfer matrix gives no signal: its rows are all the same.")
        if not _maps_potentials(transfer):
            return "transfer"
        if not classical:
            raise InputError(
                "The transfer matrix seems to map epicardial potentials, since its rows do not "
                f"sum to zero. --method {options.method} needs one that maps transmembrane "
                "voltage. Use --method tikhonov, or give --torso and --electrodes."
            )
        if transfer.sum() < 0:
            warn("The transfer matrix turns an even potential into its negative. Check its sign.")
        return "potential-transfer"
    if options.source or classical or subject.body is not None or has_cavities(subject.heart):
        return options.source or "volume"
    warn(
        "The heart surface has no cavities, so it was taken as an epicardium, with --source "
        "thin-layer. That model has no septum: add the endocardium if you have it."
    )
    return "thin-layer"


def nearest_cells(old: Body, new: Body) -> np.ndarray:
    """For each cell of ``new``, the nearest cell of ``old`` that is not muscle."""
    cells = np.flatnonzero(~old.in_heart)
    return cells[KDTree(old.mesh.centroids[cells]).query(new.mesh.centroids)[1]]


def volume_of(subject: Subject, progress: bool) -> Body:
    """The subject's tetrahedra, meshed from its surfaces if it has none or too many."""
    body = subject.body
    if body is not None:
        if len(body.heart_nodes) <= MAX_HEART_NODES and len(body.mesh.points) <= MAX_BODY_NODES:
            return body
        warn(f"The mesh has {len(body.mesh.points):,} nodes, and was meshed again with fewer.")
    assert subject.torso is not None
    with progress_bar("Meshing", progress, total=1) as bar:
        body = cached_body(subject.heart.boundary, subject.torso)
        bar.update()
    if subject.body is not None and subject.body.organs is not None:
        return replace(body, organs=subject.body.organs[nearest_cells(subject.body, body)])
    return body


def build_model(inputs: Inputs, source: str, progress: bool) -> InverseModel:
    """The operator and geodesics for the leads in use."""
    subject, heart = inputs.subject, inputs.subject.heart
    if subject.transfer is not None:
        solid = heart.cells.shape[1] == 4
        graph = edge_graph(heart, isotropic_tissue(heart)) if solid else surface_graph(heart)
        return model_from_operator(heart, subject.transfer[inputs.leads], graph, progress)
    if source == "volume":
        return inverse_model(volume_of(subject, progress), inputs.electrodes, progress=progress)
    assert subject.torso is not None
    return surface_model(
        heart.boundary, subject.torso, inputs.electrodes, source=source, progress=progress
    )


def build_beat_model(inputs: Inputs, source: str, fast: bool, progress: bool) -> BeatModel:
    """The whole-beat hypotheses for the leads in use; ``fast`` adds fast endocardia."""
    if source != "volume":
        return as_beat_model(
            build_model(inputs, source, progress), fast_endocardium=fast, blocks=inputs.blocks
        )
    assert inputs.vest is not None
    body = volume_of(inputs.subject, progress)
    # A model of the whole vest is cached once, whichever leads each beat loses.
    placed = np.flatnonzero(skin_gaps(body.torso, inputs.vest) <= MAX_ELECTRODE_GAP)
    model = beat_model(
        body, inputs.vest[placed], fast_endocardium=fast, progress=progress, blocks=inputs.blocks
    )
    return model.with_leads(np.isin(placed, inputs.leads))
