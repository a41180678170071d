"""The operator of classical ECGI, from potentials on the heart's surface to the leads."""

import numpy as np

from ecgipf.anatomy.laplace import Cholesky, stiffness_matrix
from ecgipf.anatomy.mesh import Body, Mesh, renumber
from ecgipf.forward.transfer import lead_batches, lead_matrix


def cauchy_operator(
    body: Body, electrodes: np.ndarray | None = None, *, progress: bool = False
) -> np.ndarray:
    """The average-referenced matrix (leads, nodes of ``body.heart.boundary``).

    It solves Laplace's equation in the torso, with the potential given on the heart and no current
    through the skin. No conductivity appears in it but those of the body's organs. As with the
    transfer operator, reciprocity makes a row cost one solve.
    """
    nodes, cells = renumber(body.mesh.cells[~body.in_heart])
    sigma = body.conductivity[~body.in_heart, None, None] * np.eye(3)
    stiffness = stiffness_matrix(Mesh(body.mesh.points[nodes], cells), sigma)
    given = np.isin(nodes, body.heart_nodes)
    leads = lead_matrix(body, electrodes)[:, nodes]
    torso = Cholesky(stiffness[~given][:, ~given])
    coupling, rows = stiffness[given][:, ~given], leads[:, given].toarray()
    for batch, currents in lead_batches(leads[:, ~given], "Cauchy operator", progress):
        rows[batch] -= (coupling @ torso.solve(currents)).T
    rows -= rows.mean(axis=0)

    # A part of the heart's surface that touches no torso cell keeps a column of zeros.
    surface = body.heart_nodes[body.heart.boundary_nodes]
    operator = np.zeros((len(rows), len(surface)))
    operator[:, np.isin(surface, nodes)] = rows[:, np.isin(nodes[given], surface)]
    return operator
