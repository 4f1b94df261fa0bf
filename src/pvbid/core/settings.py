"""Typed settings, and the one-line answer to a mistyped key or value."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Annotated, Any, Generic, Self, TypeVar

import pydantic
from pydantic import BaseModel, ConfigDict, Field, model_validator

from pvbid.core.errors import ConfigError

Share = Annotated[float, Field(ge=0, le=1)]
Hour = Annotated[float, Field(ge=0, le=24)]

S = TypeVar("S", bound="Settings")


def choose_from(word: object, choices: Iterable[str]) -> str:
    """The end of a message about a mistyped word: the nearest choice, then all of them."""
    choices = list(choices)
    nearest = get_close_matches(str(word), choices, n=1)
    hint = f"Did you mean {nearest[0]}? " if nearest else ""
    return f"{hint}Choose from: {', '.join(choices)}"


class Settings(BaseModel):
    """Immutable, validated configuration that refuses unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, values: Any) -> Any:
        if isinstance(values, Mapping):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in values:
                if key not in known:
                    shown = (name for name in known if name not in ("kind", "learned", "key"))
                    raise ValueError(f"unknown key '{key}'. {choose_from(key, shown)}")
        return values


class Learned(BaseModel):
    """What fitting found: JSON values and NumPy arrays only, so that it is stored unpickled."""

    model_config = ConfigDict(frozen=True, arbitrary_types_allowed=True)


L = TypeVar("L", bound=Learned)


class Part(Settings, Generic[L]):
    """A choice on the path from forecast to bid: its settings and, once fitted, what it learned.

    `name` is the option that the user chose and `kind` the class behind it. Fitting returns a
    new part, so one set of settings can be fitted many times.
    """

    name: str
    kind: str
    learned: L | None = None

    @property
    def fitted(self) -> L:
        if self.learned is None:
            raise RuntimeError(f"{self.name} has not been fitted")
        return self.learned

    def having(self, learned: L) -> Self:
        return self.model_copy(update={"learned": learned})


def validated(kind: type[S], values: Any, where: str = "") -> S:
    """Build settings from plain values, or say in one line what is wrong at `where`."""
    try:
        return kind.model_validate(values)
    except pydantic.ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(str(step) for step in (where, *fault["loc"]) if step != "")
        if fault["type"] == "missing":
            raise ConfigError(f"{place} is missing: add it") from None
        if fault["type"] == "value_error":
            reason = fault["msg"].removeprefix("Value error, ")
            raise ConfigError(f"{place}: {reason}" if place else reason) from None
        reason = fault["msg"].removeprefix("Input ")
        raise ConfigError(f"{place}={fault['input']!r}: {reason}") from None
