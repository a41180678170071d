from .building import cached_body as cached_body
from .dipole_layer import dipole_layer_operator as dipole_layer_operator
from .dipole_layer import solid_angle_matrix as solid_angle_matrix
from .mending import mend_surface as mend_surface
from .meshing import epicardial_hull as epicardial_hull
from .paths import surface_graph as surface_graph
from .thin_layer import thin_layer_operator as thin_layer_operator
from .triangles import subdivide as subdivide
