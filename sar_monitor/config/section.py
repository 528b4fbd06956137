"""What every group of settings has in common."""

from types import NoneType
from typing import Any, Self, get_args

from pydantic import BaseModel, ConfigDict, ModelWrapValidatorHandler, PrivateAttr, model_validator


class _Spelling(frozenset[str]):
    """How values were written, which makes no two sections differ."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Spelling)

    def __hash__(self) -> int:
        return 0


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True, str_strip_whitespace=True)
    _with_units: _Spelling = PrivateAttr(default_factory=_Spelling)

    def has_unit(self, field: str) -> bool:
        """Whether it was written like 45s, and not as a bare number."""
        return (type(self).model_fields[field].alias or field) in self._with_units

    @model_validator(mode="wrap")
    @classmethod
    def _note_units(cls, given: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        section = validate(given)
        if isinstance(given, dict):
            texts = {key: value.strip() for key, value in given.items() if isinstance(value, str)}
            section._with_units = _Spelling(key for key, text in texts.items() if text[-1:].isalpha())
        return section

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
