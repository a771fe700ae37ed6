"""Short names for the types of numpy array, for the type hints of the whole package."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Words = NDArray[np.uint64]  # raw 64-bit words, as in a random stream or an alias table
Columns = dict[str, NDArray[Any]]  # arrays by name, such as the datasets of a file
Values = NDArray[Any]  # numbers that may be real or complex
