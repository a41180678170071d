"""Travel costs that hardly depend on how the mesh's edges happen to lie.

Paths along edges zigzag, and miss a fast direction that no edge follows. Joining nodes that share
two neighbours as well offers more than twice as many directions.
"""

import numpy as np
from scipy import sparse

from ecgipf.anatomy.mesh import Mesh
from ecgipf.forward.conductivity import Tissue


def shortcut_graph(heart: Mesh, tissue: Tissue) -> sparse.csr_array:
    """Symmetric weights √(eᵀσ⁻¹e) of the straight steps e between nodes up to two edges apart.

    This is the eikonal equation's own metric. The effective tensor σ is averaged over the cells
    at a node, and its inverse over the step's two ends and the nodes between them.
    """
    count, near = len(heart.points), heart.adjacency
    sigma = (heart.cell_to_node @ tissue.effective.reshape(-1, 9)).reshape(-1, 3, 3)
    slowness = np.linalg.inv(sigma + 1e-9 * np.eye(3))
    start, end = sparse.triu(near @ near >= 2, k=1).nonzero()
    between = sparse.csr_array(near[start].multiply(near[end]))
    middle = (between @ slowness.reshape(-1, 9) / between.sum(axis=1)[:, None]).reshape(-1, 3, 3)
    steps = heart.points[end] - heart.points[start]
    metric = (slowness[start] + slowness[end] + 2 * middle) / 4
    costs = np.sqrt(np.einsum("ei,eij,ej->e", steps, metric, steps))
    upper = sparse.csr_array((costs, (start, end)), shape=(count, count))
    return sparse.csr_array(upper + upper.T)
