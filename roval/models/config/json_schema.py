"""The config's JSON Schema. An editor reads YAML by its own rules, so this accepts all that `load` does."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from roval.models.config.fields import BARE_IS_EMPTY
from roval.models.config.schema import Config
from roval.models.formula.scope import Formula

_BOUNDS = {"gt": "exclusiveMinimum", "ge": "minimum", "lt": "exclusiveMaximum", "le": "maximum"}


def json_schema() -> dict[str, Any]:
    generated = Config.model_json_schema(schema_generator=_ForEditors)
    return {"$schema": _ForEditors.schema_dialect, **generated, "title": "roval config", "type": "object"}


class _ForEditors(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def encode_default(self, dft: Any) -> Any:
        return dft.node.value if isinstance(dft, Formula) else super().encode_default(dft)

    def model_schema(self, schema: Any) -> dict[str, Any]:
        section = super().model_schema(schema)
        for name, field in schema["cls"].model_fields.items():
            # pydantic drops or misnames the bounds of a field that may also be a formula.
            described = section["properties"][field.alias or name]
            for bound, keyword in _BOUNDS.items():
                described.pop(bound, None)
                for rule in field.metadata:
                    described |= {keyword: getattr(rule, bound)} if hasattr(rule, bound) else {}
        return section if "required" in section else _or_null(section)

    def function_before_schema(self, schema: Any) -> dict[str, Any]:
        inner = super().function_before_schema(schema)
        return _or_null(inner) if schema["function"]["function"] in BARE_IS_EMPTY else inner

    def str_schema(self, schema: Any) -> dict[str, Any]:
        """Accept numbers and booleans as text, as an editor takes a name like 2030 or `on` for one."""
        return super().str_schema(schema) | {"type": ["string", "number", "boolean"]}

    def literal_schema(self, schema: Any) -> dict[str, Any]:
        """List the words for an editor to offer, with a pattern that accepts them in any letter case."""
        words = schema["expected"]
        letters = ("".join("[-_ ]" if c == "_" else f"[{c}{c.upper()}]" for c in word) for word in words)
        return {"anyOf": [{"enum": words}, {"type": "string", "pattern": f"^({'|'.join(letters)})$"}]}

    def tagged_union_schema(self, schema: Any) -> dict[str, Any]:
        return {"oneOf": super().tagged_union_schema(schema)["oneOf"]}


def _or_null(schema: dict[str, Any]) -> dict[str, Any]:
    """Also accept null, which is how a key with nothing after it reads."""
    return schema | {"type": [schema["type"], "null"]} if isinstance(schema.get("type"), str) else schema
