"""What every group of settings has in common."""

from types import NoneType
from typing import Any, get_args

from pydantic import BaseModel, ConfigDict, model_validator


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True, str_strip_whitespace=True)

    @model_validator(mode="before")
    @classmethod
    def _empty_means_default(cls, given: Any) -> Any:
        """A key with nothing under it, as when its lines are commented out, is as good as absent."""
        if not isinstance(given, dict):
            return {} if given in (None, "") else given
        # But null is a real value for a setting that may be None.
        empty_values = {}
        for name, field in cls.model_fields.items():
            may_be_none = NoneType in get_args(field.annotation)
            empty_values[field.alias or name] = ("",) if may_be_none else ("", None)
        return {key: value for key, value in given.items() if value not in empty_values.get(key, ())}
