"""Huge pages for memory that PETSc allocates. NumPy asks for them itself."""

import ctypes
import mmap

from parcut.space.grid.lobatto import Array

WORTHWHILE = 4 << 20


def renew_as_huge_pages(scratch: Array) -> None:
    """The values are lost. It is only advice, which a system may lack or ignore."""
    if scratch.nbytes < WORTHWHILE or not hasattr(mmap, "MADV_HUGEPAGE"):
        return
    skipped = -scratch.ctypes.data % mmap.PAGESIZE
    length = (scratch.nbytes - skipped) // mmap.PAGESIZE * mmap.PAGESIZE
    whole_pages = ctypes.c_void_p(scratch.ctypes.data + skipped), ctypes.c_size_t(length)
    madvise = ctypes.CDLL(None).madvise
    # PETSc has already filled small pages with zeros, so those are given back.
    if madvise(*whole_pages, mmap.MADV_HUGEPAGE) == 0:
        madvise(*whole_pages, mmap.MADV_DONTNEED)
