"""A thin-layer source: the heart as a sheet of muscle, of thickness h, on its epicardium.

Averaging the equilibrium equation across the sheet leaves a torso that fills the whole body, and
a surface term h ∇·(σi ∇v + (σi + σe − σT) ∇u). This is our derivation; it has not been checked
against the Epicardial Model that Lagracie and de Montella (2025) name.
"""

import numpy as np
from scipy import sparse

from ecgipf.anatomy.laplace import Cholesky, grounded, stiffness_matrix
from ecgipf.anatomy.mesh import Body, Mesh
from ecgipf.errors import require_positive
from ecgipf.forward.transfer import lead_batches, lead_matrix

THICKNESS = 8.0
"""Between the two ventricles' walls, in mm."""


def surface_stiffness(surface: Mesh) -> sparse.csr_array:
    """P1 matrix of ∫ ∇u·∇v on a triangle surface."""
    areas = sparse.diags_array(surface.measures)
    return sparse.csr_array(sum(slope.T @ areas @ slope for slope in surface.cell_gradient()))


def thin_layer_operator(
    body: Body,
    electrodes: np.ndarray | None = None,
    *,
    thickness: float = THICKNESS,
    intra: float = 1.0,
    extra: float = 3.0,
    torso: float = 2.0,
) -> np.ndarray:
    """The average-referenced matrix (leads, nodes of ``body.heart.boundary``).

    That boundary is the sheet. What it encloses conducts as the torso does.
    """
    for name, value in {"thickness": thickness, "extra": extra, "torso": torso}.items():
        require_positive(name, value)
    require_positive("intra", intra, or_zero=True)
    sheet = thickness * surface_stiffness(body.heart.boundary)
    nodes = body.heart_nodes[body.heart.boundary_nodes]
    on_sheet = sparse.eye_array(len(body.mesh.points), format="csr")[nodes]
    # A sheet that conducts less than the torso would make the equation lose its ellipticity.
    excess = max(intra + extra - torso, 0) * on_sheet.T @ sheet @ on_sheet
    bulk = Cholesky(grounded(sparse.csr_array(torso * stiffness_matrix(body.mesh) + excess)))
    leads = lead_matrix(body, electrodes)
    reference = leads.mean(axis=0)[:, None]
    rows = []
    for _, currents in lead_batches(leads, "Thin layer", progress=False):
        rows.append(-intra * (sheet @ bulk.solve(currents - reference)[nodes]).T)
    return np.vstack(rows)
