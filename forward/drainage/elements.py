"""Flow and transport on the mesh. Lengths are in thicknesses, and fluxes in infiltration rates."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array, vstack
from skfem import Basis, BilinearForm, ElementTriP3, FacetBasis, condense, solve
from skfem.helpers import dot, grad
from skfem.models import laplace, mass

from forward.argument import Array
from forward.drainage.mesh import Section, mesh_of

_PROBES_AT_ONCE = 500  # as the search for their elements may compare each with all
_INSIDE = 1e-10  # so that rounding takes no place out of the mesh


class Elements:
    """The matrices of `storage` dc/dt + `transport` c = `source`, and the weights of the drain's `outflow`."""

    def __init__(self, section: Section, fineness: float) -> None:
        mesh, nodes = mesh_of(section, fineness)
        self._basis = basis = Basis(mesh, ElementTriP3())
        top, bottom = section.drain_ends
        wall, self._wall = nodes[-1], mesh.p[:, nodes[-1]]
        z = self._wall[1]
        surface, drain, above = (
            np.flatnonzero(np.isin(mesh.facets, part).all(axis=0))
            for part in (nodes[:, 0], wall[(z >= top) & (z <= bottom)], wall[z <= top])
        )
        # A flux that is the curl of a stream function has no divergence, so the elements lose no water and no tracer.
        stream, inflow = basis.zeros(), mesh.p[0, wall[0]]
        on_top = basis.get_dofs(surface).all()
        stream[basis.get_dofs(above).all()], stream[on_top] = inflow, basis.doflocs[0, on_top]
        closed = basis.get_dofs(np.setdiff1d(mesh.boundary_facets(), drain))
        self._diffusion = laplace.assemble(basis)
        slope = basis.interpolate(solve(*condense(self._diffusion, x=stream, D=closed))).grad
        flux = np.array([-slope[1], slope[0]])
        speed = np.hypot(*flux)

        def dispersion(direction: Array) -> Any:
            scaled = direction / np.sqrt(speed + 1e-300)
            return BilinearForm(lambda c, w, _: dot(scaled, grad(c)) * dot(scaled, grad(w))).assemble(basis)

        self._along, self._across, self.storage = dispersion(flux), dispersion(slope), csr_array(mass.assemble(basis))
        entering = mass.assemble(FacetBasis(mesh, basis.elem, facets=surface))
        self._advection = BilinearForm(lambda c, w, _: dot(flux, grad(c)) * w).assemble(basis) + entering
        self.outflow = np.ones(basis.N) @ self._advection / inflow  # by the divergence theorem
        self.source = self._over(np.clip(mesh.p[0, nodes[:, 0]], section.x1, section.x2))

    def transport(self, alpha_x: float, alpha_z: float, diffusion: float) -> csr_array:
        return csr_array(self._advection + alpha_x * self._along + alpha_z * self._across + diffusion * self._diffusion)

    def probes(self, x: Array, z: Array) -> csr_array:
        """From the values at the nodes to those at these places, or at the nearest wall."""
        z = np.clip(z, _INSIDE, 1 - _INSIDE)
        places = np.array([np.clip(x, _INSIDE, np.interp(z, *self._wall[::-1]) * (1 - _INSIDE)), z])
        return csr_array(
            vstack([self._basis.probes(some) for some in np.array_split(places, len(x) // _PROBES_AT_ONCE + 1, 1)])
        )

    def _over(self, breaks: Array) -> Array:
        """The integral of each shape function along the surface, from the first break to the last."""
        breaks, (nodes, weights) = np.unique(breaks), np.polynomial.legendre.leggauss(3)
        halves = np.diff(breaks)[:, None] / 2
        x = (breaks[:-1, None] + halves * (1 + nodes)).ravel()
        return (halves * weights).ravel() @ self.probes(x, np.zeros(len(x)))
