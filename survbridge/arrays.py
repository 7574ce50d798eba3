"""Short names for array types."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

# The names tell the reader what an array holds. NumPy's stubs lose the dtype in most
# arithmetic, so a stricter alias would only breed casts.
Floats: TypeAlias = NDArray[Any]
Integers: TypeAlias = NDArray[Any]
Mask: TypeAlias = NDArray[Any]
