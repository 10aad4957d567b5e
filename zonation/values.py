"""Array types, thinning, and the base of every group of settings."""

from typing import Annotated, Any, Self, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from zonation.errors import InputError, suggestion

DAY_S = 86_400

Kind = TypeVar("Kind", bound="Settings")
Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Flags: TypeAlias = NDArray[np.bool_]
# Longitude and latitude, in degrees.
Position: TypeAlias = tuple[float, float]
Positive: TypeAlias = Annotated[float, Field(gt=0)]


def evenly(count: int, most: int) -> slice:
    """Every n-th of ``count`` items, so that at most ``most`` are left.

    >>> list(range(10))[evenly(10, most=4)]
    [0, 3, 6, 9]
    """
    return slice(None, None, max(1, -(-count // most)))


class Settings(BaseModel):
    """Frozen, validated settings in which an unknown key is an error that suggests a known one."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, dict):
            unknown = [
                f"unknown key '{key}'. {suggestion(key, cls.model_fields)}"
                for key in given
                if key not in cls.model_fields
            ]
            if unknown:
                raise ValueError(" Also ".join(unknown))
        return given

    def narrowed(self, kind: "type[Kind]") -> "Kind":
        """Just the settings that a base class has, so that the others cannot spoil a cache key."""
        return kind(**self.model_dump(include=set(kind.model_fields)))

    @classmethod
    def checked(cls, given: dict[str, Any], where: str) -> Self:
        """Settings from a user, with every fault in one message that starts with ``where``."""
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            faults = "\n".join(f"{where}: {_explain(dict(fault))}" for fault in error.errors())
            raise InputError(faults) from None


def _explain(fault: dict[str, Any]) -> str:
    parts = (f" {part + 1}" if isinstance(part, int) else f".{part}" for part in fault["loc"])
    key = "".join(parts).lstrip(".")
    if fault["type"] == "value_error":
        message = str(fault["ctx"]["error"])
    elif fault["type"] == "missing":
        message = "it is missing. Add it."
    else:
        wanted = fault["msg"].replace("Input should be", "it must be").replace("tuple", "list")
        message = f"{wanted}, and it is {fault['input']!r}."
    return f"{key}: {message}" if key else message
