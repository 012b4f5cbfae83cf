"""What every reader of matrices returns: values by name."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from engine.errors import InputError

Value = Any  # An array, a string, a system, or the InputError that says why this one name could not be read.
UNNAMED = "ans"


def with_struct_fields(loaded: Mapping[str, Value]) -> dict[str, Value]:
    """The variables, with each struct (a dict) replaced by its fields.

    Fields go by their own names only if no plant could be pieced together from two sources; else as "struct.field".
    """
    uses = Counter(field for value in loaded.values() if isinstance(value, dict) for field in value)
    variables: dict[str, Value] = {}
    for name, value in loaded.items():
        if not isinstance(value, dict):
            variables[name] = value
            continue
        clashes = [field for field in value if field in loaded or uses[field] > 1]
        for field, member in value.items():
            if not isinstance(member, dict):
                variables[f"{name}.{field}" if clashes else field] = member
        for field in clashes:
            if field not in loaded:
                variables[field] = InputError(f"Several structs hold {field}. Save only the one that you mean.")
    return variables
