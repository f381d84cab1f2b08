"""PETSc's half of the test in petsc.rs. It saves A in three ways, each time with Az after it."""

import importlib
import sys
from pathlib import Path

# Debian keeps petsc4py off the path.
sys.path += map(str, Path("/usr/lib/petscdir").glob("*/*-real/lib/python3/dist-packages"))
PETSc = importlib.import_module("petsc4py.PETSc")

A = PETSc.Mat().load(PETSc.Viewer().createBinary("A.petsc", "r"))
z = PETSc.Vec().load(PETSc.Viewer().createBinary("z.petsc", "r"))
for name, kind in (("sparse", "aij"), ("blocks", "baij"), ("dense", "dense")):
    viewer = PETSc.Viewer().createBinary(name, "w")
    if kind == "dense":
        viewer.pushFormat(PETSc.Viewer.Format.NATIVE)
    A.convert(kind, PETSc.Mat()).view(viewer)
    (A * z).view(viewer)
    viewer.destroy()
