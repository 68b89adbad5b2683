"""Case files and expressions, turned into frozen dataclasses. Needs no MPI or PETSc."""
