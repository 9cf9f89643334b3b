"""What all requests' bodies share. Nothing is converted: "4" is no order, and nor is `true`."""

from typing import Self

from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, ConfigDict, ValidationError


class Body(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False)

    @classmethod
    def read(cls, content: bytes) -> Self:
        """Parse and check in one pass, and fail as FastAPI would."""
        try:
            return cls.model_validate_json(content)
        except ValidationError as error:
            faults = [{**fault, "loc": ("body", *fault["loc"])} for fault in error.errors()]
            raise RequestValidationError(faults) from None
