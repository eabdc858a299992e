"""One force curve, by us and by three other finite-element packages, whose forces must agree with ours."""

import os
import shutil
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

import mems
from benchmarks.harness import Row, best_of, seconds_for
from benchmarks.yardstick import DEPTH, LAM, MU, TRAVEL, felupe_curve, felupe_curve_seconds, leg_mesh
from meshes.coarse import Array


def scikit_fem_curve() -> Array:
    """Newton's method on the plain weak form, each step begun with the tangent of the last."""
    import skfem

    from benchmarks import weak_form

    points, cells = leg_mesh()
    basis = skfem.Basis(
        skfem.MeshQuad(points.T.copy(), cells.T.copy()), skfem.ElementVector(skfem.ElementQuad1()), intorder=3
    )
    x = points[:, 0]
    held, driven = basis.nodal_dofs[:, (x == x.min()) | (x == x.max())].ravel(), basis.nodal_dofs[1, x == x.max()]
    u, forces = basis.zeros(), []
    for travel in TRAVEL:
        for iteration in range(20):
            arguments = {"u": basis.interpolate(u), "mu": MU, "lam": LAM}
            residual = weak_form.residual.assemble(basis, **arguments)
            if iteration and np.abs(np.delete(residual, held)).max() < 1e-6:
                break
            step = basis.zeros()
            step[driven] = -travel - u[driven]
            u = u + skfem.solve(
                *skfem.condense(weak_form.tangent.assemble(basis, **arguments), -residual, x=step, D=held)
            )
        forces.append(-DEPTH * residual[driven].sum())
    return np.array(forces)


def ngsolve_set_up() -> Callable[[], Array]:
    """The tangent written out, forms compiled as C++, its sparse Cholesky, and a predictor. Setting up is not timed."""
    import ngsolve as ng
    from netgen import meshing

    points, cells = leg_mesh()
    grid = meshing.Mesh(dim=2)
    grid.AddPoints(np.column_stack([points, np.zeros(len(points))]))
    grid.AddElements(dim=2, index=grid.AddRegion("leg", dim=2), data=cells.astype(np.int32), base=0)
    ng.SetNumThreads(1)
    # NGSolve's wrapper of the compiler expects an activated environment.
    os.environ["PATH"] = str(Path(sys.executable).parent) + os.pathsep + os.environ["PATH"]
    native = shutil.which("c++") is not None
    space = ng.H1(ng.Mesh(grid), order=1, dim=2)
    (du, v), state = space.TnT(), ng.GridFunction(space)
    F = ng.Id(2) + ng.Grad(state)
    inverse, c2 = ng.Inv(F).trans, MU - LAM * ng.log(ng.Det(F))
    dP = (
        MU * ng.Grad(du)
        + LAM * ng.InnerProduct(inverse, ng.Grad(du)) * inverse
        + c2 * inverse * ng.Grad(du).trans * inverse
    )
    dx = ng.dx(intrules={ng.QUAD: ng.IntegrationRule(ng.QUAD, 3)})
    residual = ng.LinearForm(ng.InnerProduct(MU * F - c2 * inverse, ng.Grad(v)).Compile(native, wait=True) * dx)
    tangent = ng.BilinearForm(ng.InnerProduct(dP, ng.Grad(v)).Compile(native, wait=True) * dx, symmetric=True)

    x = points[:, 0]
    driven, free = x == x.max(), (x != x.min()) & (x != x.max())
    factor = tangent.Assemble().mat.Inverse(ng.BitArray(free.tolist()), inverse="sparsecholesky")
    u, drive = state.vec.FV().NumPy().reshape(-1, 2), state.vec.CreateVector()
    drive.FV().NumPy().reshape(-1, 2)[:] = np.outer(driven, [0, -TRAVEL[0]])

    def curve() -> Array:
        u[:] = 0
        tangent.Assemble()
        factor.Update()
        state.vec.data = drive - factor * (tangent.mat * drive).Evaluate()
        past, forces = [np.zeros_like(u)], []
        for _ in TRAVEL:
            for _ in range(20):
                r = residual.Assemble().vec.FV().NumPy().reshape(-1, 2)
                if np.abs(r[free]).max() < 1e-6:
                    break
                tangent.Assemble()
                factor.Update()
                state.vec.data -= factor * residual.vec
            forces.append(-DEPTH * r[driven, 1].sum())
            past = [*past[-2:], u.copy()]
            u[:] = 2 * past[1] - past[0] if len(past) == 2 else 3 * (past[2] - past[1]) + past[0]
        return np.array(forces)

    return curve


def measure() -> Iterator[Row]:
    leg = mems.Leg(elements=800, order=1, verification="uncorrected", estimator="none")
    forces = leg.curve(TRAVEL, Sr=0).force
    ours = best_of(lambda: leg.curve(TRAVEL, Sr=0, responses=False), 20)
    work, peers = "40-step curve, 800 linear elements", {"scikit-fem": scikit_fem_curve, "NGSolve": ngsolve_set_up()}
    yield Row(work, ours, "FElupe", felupe_curve_seconds(), most=1 / 50, goal=1 / 100)
    for name, peer in peers.items():
        yield Row(work, ours, name, seconds_for(peer))
    whole = best_of(lambda: leg.curve(TRAVEL, Sr=0), 20)
    yield Row("the same, with all responses located", whole, "FElupe", felupe_curve_seconds(), most=1 / 50)
    for name, peer in {"FElupe": felupe_curve, **peers}.items():
        yield Row(
            f"largest difference from {name}'s forces", np.abs(peer() - forces).max(), "allowed", 1e-4, "µN", most=1
        )
