"""YAML to a Source.

PyYAML does the parsing, but every scalar stays text: YAML 1.1 would read `on` as true, `010` as eight and
`1.5e9` as a word. Building from its events also gives line numbers, repeated keys and bounded aliases.
"""

import re
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from roval import limits
from roval.errors import Fault, InputError
from roval.models.config.source import Key, Place, Source
from roval.models.config.yaml_faults import (
    TOO_DEEP,
    is_open,
    split_formula_advice,
    split_number_advice,
    syntax_fault,
)
from roval.reading.text import read_text

_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_INVISIBLE = str.maketrans(
    "\u00a0\u2002\u2003\u2007\u2009\u202f\u3000\u2028\u0085", " " * 9, "\u200b\u200e\u200f\u2060\ufeff\u00ad"
)
_HARMLESS_TAGS = (None, *(f"tag:yaml.org,2002:{kind}" for kind in ("str", "int", "float")))
_MOST_NOTES = 200


def read_source(path: Path) -> Source:
    builder = _Builder(read_text(path, limits.CONFIG_BYTES), str(path))
    content = builder.document()
    if not isinstance(content, dict):
        cause = "the file is empty" if content is None else "expected keys such as discount: and project:"
        raise InputError(Fault(f"{cause}. `roval init starter` writes a config to start from", str(path), 1))
    return Source(content, path, builder.places, tuple(builder.faults))


def read_value(text: str, origin: str) -> Any:
    """Read a value typed outside a file: a YAML mapping or list in brackets, `null`, or else text."""
    text = text.strip()
    if not text.startswith(("{", "[", '"', "'")):
        return None if text == "null" else text
    builder = _Builder(text, origin)
    value = builder.document()
    if builder.faults:
        raise InputError(builder.faults)
    return value


class _Builder:
    def __init__(self, text: str, file: str) -> None:
        self.text, self.file = text.translate(_INVISIBLE), file
        self.places: dict[Key, Place] = {}
        self.faults: list[Fault] = []
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.size = self.notes = 0

    def document(self) -> Any:
        self.events = yaml.parse(self.text, _Loader)
        documents: list[Any] = []
        try:
            for event in self.events:
                if isinstance(event, yaml.NodeEvent):
                    value = self.value(event, ())
                    if value is not None and documents:
                        raise self.fatal(event, "the file holds a second YAML document. Remove the ---")
                    documents += [value] if value is not None else []
        except (yaml.YAMLError, UnicodeError) as error:
            raise InputError([*self.faults, syntax_fault(error, self.text, self.file)]) from None
        return documents[0] if documents else None

    def value(self, event: Any, key: Key) -> Any:
        if len(key) > limits.YAML_DEPTH:
            raise self.fatal(event, TOO_DEEP)
        size_before = self.size
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise self.fatal(
                    event, f"*{event.anchor} is not an anchor defined above. Put a formula in quotes"
                )
            value, size = self.anchors[event.anchor]
            self.size += size
        elif isinstance(event, yaml.ScalarEvent):
            value = None if not event.style and event.value in ("", "~", "null") else event.value
            self.size += 1 + len(event.value) // 100
        else:
            self.size += 1
            value = (self.mapping if isinstance(event, yaml.MappingStartEvent) else self.sequence)(event, key)
        if self.size > limits.YAML_VALUES:
            raise self.fatal(
                event, f"more than the limit of {limits.YAML_VALUES:,} values, with aliases expanded"
            )
        if event.anchor:
            self.anchors[event.anchor] = (value, self.size - size_before)
        if getattr(event, "tag", None) not in _HARMLESS_TAGS:
            self.note(event, key, "YAML tags are not read. Remove the word that starts with !")
        return value

    def sequence(self, opening: Any, key: Key) -> list[Any]:
        items: list[Any] = []
        events: list[Any] = []
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            self.places[(*key, str(len(items)))] = (self.file, _line(event))
            value = self.value(event, (*key, str(len(items))))
            before = items[-1] if items and opening.flow_style else None
            if isinstance(before, str) and not getattr(events[-1], "style", True) and is_open(before):
                self.note(event, key, split_formula_advice(before, "[ ]"))
                items[-1] = f"{before}, {value}"
            else:
                items.append(value)
                events.append(event)
        if opening.flow_style:
            self.note_split_numbers(events, key)
        return items

    def note_split_numbers(self, events: list[Any], key: Key) -> None:
        """Report numbers that commas split in a list.

        [1,5, 2,5] and [1,000] would silently read as longer lists, while [1,2,3] is as it seems.
        """
        pairs = [
            pair for pair in pairwise(events) if all(isinstance(each, yaml.ScalarEvent) for each in pair)
        ]
        touching = [(a, b) for a, b in pairs if b.start_mark.index == a.end_mark.index + 1]
        for a, b in touching:
            suspect = len(touching) < len(pairs) or re.fullmatch("0[0-9]{2}", b.value)
            if suspect and _splits_number(a.value, b.value):
                advice = split_number_advice([a.value, b.value])
                self.note(b, key, f"{advice}. Between two entries, put a space after the comma")

    def mapping(self, opening: Any, key: Key) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        # These are the pieces of the last plain value inside { }, which commas may have split.
        pieces: list[str] = []
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            name, last = self.value(event, (*key, "?")), next(reversed(entries), "")
            written = next(self.events)
            value = self.value(written, (*key, getattr(event, "value", "?")))
            if pieces and value is None and (advice := _continuation(pieces, str(name))):
                self.note(event, (*key, last), advice)
                continue
            if not isinstance(event, yaml.ScalarEvent):
                raise self.fatal(event, "a key must be plain text")
            name = event.value
            pieces = (
                [value]
                if opening.flow_style and isinstance(value, str) and not getattr(written, "style", True)
                else []
            )
            if name == "<<":
                for parent in value if isinstance(value, list) else [value]:
                    if not isinstance(parent, dict):
                        raise self.fatal(event, "<< takes a mapping, such as *anchor")
                    merged = parent | merged
            elif name in entries:
                first = self.places[(*key, name)][1]
                self.note(event, (*key, name), f"repeated key, first on line {first}. Keep one of them")
            else:
                entries[name] = value
                self.places[(*key, name)] = (self.file, _line(event))
        return merged | entries

    def note(self, event: Any, key: Key, message: str) -> None:
        """Record a fault.

        Of several in one value the last is kept, because it has seen the most of that value.
        """
        fault = Fault(message, self.file, _line(event), ".".join(key))
        if self.faults and (self.faults[-1].key, self.faults[-1].line) == (fault.key, fault.line):
            self.faults.pop()
        self.faults.append(fault)
        self.notes += 1
        if self.notes > _MOST_NOTES:
            raise InputError(self.faults[: limits.FAULTS])

    def fatal(self, event: Any, message: str) -> InputError:
        return InputError([*self.faults, Fault(message, self.file, _line(event))])


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


def _splits_number(before: str, after: str) -> bool:
    return before[-1:].isdigit() and after[:1].isdigit()


def _continuation(pieces: list[str], bare_key: str) -> str | None:
    """If a key without a value is really more of the value before it, add it to `pieces` and give advice."""
    in_formula = is_open("".join(pieces))
    if not in_formula and not _splits_number(pieces[-1], bare_key):
        return None
    pieces.append(bare_key)
    return split_formula_advice(pieces[0], "{ }") if in_formula else split_number_advice(pieces)
