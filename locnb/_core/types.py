"""Types of the arguments that many public functions take."""

from __future__ import annotations

import os
from typing import TypeAlias

import pandas as pd
from numpy.typing import ArrayLike

#: A number, nested lists of numbers, a NumPy array, or a labelled pandas object.
Array: TypeAlias = ArrayLike | pd.Series | pd.DataFrame
#: The name of a file or a folder.
PathLike: TypeAlias = str | os.PathLike[str]
