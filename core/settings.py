"""What the settings of every command share: they are frozen, and validated when made."""

from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from .documents import explain
from .errors import InputError

Seed = Annotated[int, Field(ge=0, lt=2**32)]


class Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


Model = TypeVar("Model", bound=Frozen)


def validated(model: type[Model], values: dict[str, Any]) -> Model:
    """Make settings. A value of None leaves its setting at the default."""
    try:
        return model.model_validate({k: v for k, v in values.items() if v is not None})
    except ValidationError as error:
        raise unusable(error) from None


def unusable(error: ValidationError) -> InputError:
    return InputError(f"These settings cannot be used:\n{explain(error)}")


def split_commas(value: object) -> object:
    """Take 'a,b' for a list."""
    if isinstance(value, str):
        return [item.strip() for item in value.split(",") if item.strip()]
    return value
