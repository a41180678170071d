"""The transfer operator O, from transmembrane voltage to potentials on the chest."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ecgipf.anatomy.interpolate import interpolation_matrix
from ecgipf.anatomy.laplace import Cholesky, grounded, stiffness_matrix
from ecgipf.anatomy.mesh import Body, Mesh
from ecgipf.errors import InputError
from ecgipf.forward.conductivity import Tissue
from ecgipf.progress import progress_bar

MAX_ELECTRODE_GAP = 30.0
_LEADS_PER_SOLVE = 64


def skin_gaps(torso: Mesh, electrodes: np.ndarray) -> np.ndarray:
    """The distance from each electrode to the surface, in mm."""
    nearest = interpolation_matrix(torso, electrodes) @ torso.points
    return np.linalg.norm(nearest - electrodes, axis=1)


def skin_weights(torso: Mesh, electrodes: np.ndarray | None) -> sparse.csr_array:
    """Matrix (leads, torso vertices) that reads a potential at electrodes, or at every vertex."""
    if electrodes is None:
        return sparse.eye_array(len(torso.points), format="csr")
    if np.ndim(electrodes) != 2 or np.shape(electrodes)[1] != 3 or len(electrodes) < 2:
        raise InputError(
            f"Electrodes have shape {np.shape(electrodes)}. Give two or more rows of x, y, z."
        )
    if not np.isfinite(electrodes).all():
        raise InputError("An electrode position is not a number. Remove it, with its lead.")
    gaps = skin_gaps(torso, electrodes)
    if gaps.max() > MAX_ELECTRODE_GAP:
        raise InputError(
            f"Electrode {gaps.argmax() + 1} is {gaps.max():.0f} mm from the torso surface. "
            "Give electrodes in the same unit and coordinate frame as the torso."
        )
    return interpolation_matrix(torso, electrodes)


def lead_matrix(body: Body, electrodes: np.ndarray | None = None) -> sparse.csr_array:
    """`skin_weights` with a column for every node of the body."""
    skin = sparse.eye_array(len(body.mesh.points), format="csr")[body.mesh.boundary_nodes]
    return skin_weights(body.torso, electrodes) @ skin


def lead_batches(
    leads: sparse.csr_array, label: str, progress: bool
) -> Iterator[tuple[slice, np.ndarray]]:
    """A few rows of a lead matrix at a time: which they are, and the same as dense columns."""
    for start in progress_bar(label, progress, range(0, leads.shape[0], _LEADS_PER_SOLVE)):
        batch = slice(start, start + _LEADS_PER_SOLVE)
        yield batch, leads[batch].T.toarray(order="C")


def transfer_operator(
    body: Body, tissue: Tissue, electrodes: np.ndarray | None = None, *, progress: bool = False
) -> np.ndarray:
    """The average-referenced matrix O, (leads, heart nodes), with u = O v.

    K u = −Ki v gives O = −L K⁻¹ Ki. K is symmetric, so by reciprocity a row costs one solve:
    inject a unit current at the lead and draw it evenly from all the leads.
    """
    leads = lead_matrix(body, electrodes)
    bulk = Cholesky(grounded(stiffness_matrix(body.mesh, tissue.bulk(body))))
    intra = stiffness_matrix(body.heart, tissue.intra)
    reference = leads.mean(axis=0)[:, None]
    operator = np.empty((leads.shape[0], len(body.heart_nodes)))
    for batch, currents in lead_batches(leads, "Transfer operator", progress):
        lead_fields = bulk.solve(currents - reference)
        operator[batch] = -(intra @ lead_fields[body.heart_nodes]).T
    return operator
