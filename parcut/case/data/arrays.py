"""NumPy's .npy files, and PNG and TIFF pictures, as arrays of samples."""

import io
import math
import warnings
from typing import Any

import numpy as np

from parcut.case import limits
from parcut.case.data.files import DataError
from parcut.expressions.tables.grid import Samples

_NPY = b"\x93NUMPY"
_PICTURES = (b"\x89PNG", b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_JPEG = b"\xff\xd8\xff"
_FEW_COLOURS = 16
"""No more colours or whole numbers than this are taken to be labels."""


def is_array(content: bytes) -> bool:
    return content.startswith((_NPY, _JPEG, *_PICTURES))


def are_pairs(values: np.ndarray) -> bool:
    """Whether an array is plainly a table: two columns, of which the first rises or falls."""
    if values.shape[1:] != (2,) or len(values) < 3:
        return False
    steps = np.diff(values[:, 0].astype(float))
    return bool((steps > 0).all() or (steps < 0).all())


def are_labels(values: np.ndarray) -> bool:
    """Integers are. Floats are if they are whole, and a few values repeat over and over."""
    if values.dtype.kind != "f":
        return True
    if (values != np.rint(values)).any():
        return False
    return len(np.unique(values)) <= min(_FEW_COLOURS, values.size / 4)


def as_npy(values: np.ndarray) -> bytes:
    file = io.BytesIO()
    np.save(file, np.ascontiguousarray(values), allow_pickle=False)
    return file.getvalue()


def read_samples(content: bytes) -> Samples:
    if content.startswith(_JPEG):
        raise DataError("a JPEG blurs the values that it holds; save the picture as PNG or TIFF")
    is_picture = not content.startswith(_NPY)
    values = _picture(content) if is_picture else _array(content)
    if values.dtype.kind == "f" and not (finite := np.isfinite(values)).all():
        index = [*map(int, np.unravel_index(finite.argmin(), values.shape))]
        raise DataError(f"the entry {index} is {values[tuple(index)]}; fill it with a number")
    return Samples(values, is_picture)


def _check_size(shape: tuple[int, ...]) -> None:
    if math.prod(shape) > limits.DATA_VALUES:
        raise DataError(
            f"there are {' x '.join(map(str, shape))} values, and the limit is "
            f"{limits.DATA_VALUES:,} in all; crop them, or scale them down"
        )


def _array(content: bytes) -> np.ndarray:
    """A view of the content. Nothing in it is unpickled."""
    file, npy = io.BytesIO(content), np.lib.format
    try:
        is_first = npy.read_magic(file) == (1, 0)
        header = npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0
        shape, is_fortran, kind = header(file)
        _check_size(shape)
        if kind.kind not in "biuf" or not 1 <= len(shape) <= 3 or min(shape) < 1:
            raise DataError(
                f"the array holds {kind.name} values of shape {shape}; "
                "give real numbers along 1, 2 or 3 axes"
            )
        flat = np.frombuffer(content, kind, math.prod(shape), file.tell())
    except ValueError:
        raise DataError("the .npy file is damaged or cut short; save it again") from None
    return flat.reshape(shape, order="F" if is_fortran else "C")


def _picture(content: bytes) -> np.ndarray:
    """Grey levels with y upwards. The pages of a TIFF lie along z."""
    try:
        from PIL import Image, ImageOps, ImageSequence
    except ImportError:
        raise DataError("pictures need Pillow; install it, or save a .npy array") from None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Pillow warns of sizes that are within the limit.
            picture = Image.open(io.BytesIO(content), formats=("PNG", "TIFF"))
            count = getattr(picture, "n_frames", 1) if picture.format == "TIFF" else 1
            _check_size((*picture.size, count)[: 2 + (count > 1)])
            frames = ImageSequence.Iterator(picture) if count > 1 else [picture]
            pages, size = [], picture.size
            for page in frames:
                if page.size != size:
                    raise DataError("the pages differ in size; save only those that belong")
                pages.append(_grey(ImageOps.exif_transpose(page))[::-1])
    except Image.DecompressionBombError:
        raise DataError(
            f"there are more pixels than the limit of {limits.DATA_VALUES:,}; scale it down"
        ) from None
    except (OSError, SyntaxError, ValueError, EOFError):
        raise DataError("the picture is damaged or of a rare kind; save it again as PNG") from None
    return np.array(pages) if count > 1 else pages[0]


def _grey(picture: Any) -> np.ndarray:
    from PIL import Image

    if picture.mode.startswith(("I", "F")):
        return np.asarray(picture)
    if picture.mode not in ("L", "1"):
        paper = Image.new("RGBA", picture.size, "white")
        picture = Image.alpha_composite(paper, picture.convert("RGBA"))
    grey, colours = picture.convert("L"), picture.getcolors(_FEW_COLOURS)
    if colours and len(grey.getcolors()) < len(colours):
        raise DataError("two of its colours are the same grey; make one of them lighter")
    return np.asarray(grey)
