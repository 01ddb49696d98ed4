"""The libraries that only some functions need, and the extras of l1book that install them."""

from importlib import import_module

# For the name under which each is imported: its name for pip, and its extra in pyproject.toml.
OPTIONAL = {
    "h5py": ("h5py", "scans"),
    "imagecodecs": ("imagecodecs", "scans"),
    "mrcfile": ("mrcfile", "scans"),
    "PIL": ("pillow", "scans"),
    "pooch": ("pooch", "scans"),
    "tifffile": ("tifffile", "scans"),
    "pywt": ("PyWavelets", "wavelets"),
    "IPython": ("ipython", "display"),
    "ipywidgets": ("ipywidgets", "display"),
    "lark": ("lark", "display"),
    "matplotlib": ("matplotlib", "display"),
    "z3": ("z3-solver", "display"),
}


def require(module: str) -> None:
    """Raise an error that says how to install a library, if it is missing."""
    try:
        import_module(module)
    except ModuleNotFoundError as error:
        if error.name != module:
            raise  # it is there, but lacks something of its own
        package, extra = OPTIONAL[module]
        message = (
            f"This needs {package}, from the extra '{extra}'. Run: pip install {package}, or in "
            f'a clone of the book: pip install ".[{extra}]".'
        )
        raise ModuleNotFoundError(message, name=module) from None
