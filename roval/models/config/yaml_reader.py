"""YAML to a Source.

PyYAML does the parsing, but every scalar stays text: YAML 1.1 would read `on` as true, `010` as eight and
`1.5e9` as a word. Building from its events also gives line numbers, repeated keys and bounded aliases.
"""

import re
from pathlib import Path
from typing import Any

import yaml

from roval import limits
from roval.errors import Fault, InputError
from roval.models.config.source import Key, Place, Source
from roval.models.formula.parser import comma_advice
from roval.reading.text import read_text

_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_INVISIBLE = str.maketrans("\u00a0\u2007\u2009\u202f\u3000", "     ", "\u200b\ufeff")


def read_source(path: Path) -> Source:
    builder = _Builder(read_text(path, limits.CONFIG_BYTES), str(path))
    content = builder.document()
    if not isinstance(content, dict):
        cause = "the file is empty" if content is None else "expected keys such as discount: and project:"
        raise InputError(Fault(f"{cause}. `roval init starter` writes a config to start from", str(path), 1))
    return Source(content, path, builder.places, tuple(builder.faults))


def read_value(text: str, origin: str) -> Any:
    """A value typed outside a file: a mapping or list in YAML's braces or brackets, `null`, or else text."""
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
        self.size = 0

    def document(self) -> Any:
        self.events = yaml.parse(self.text, _Loader)
        documents = []
        try:
            for event in self.events:
                if isinstance(event, yaml.NodeEvent):
                    value = self.value(event, ())
                    if value is not None and documents:
                        raise self.fatal(event, "the file holds a second YAML document. Remove the ---")
                    documents += [value] if value is not None else []
        except yaml.YAMLError as error:
            raise InputError([*self.faults, self.syntax_fault(error)]) from None
        return documents[0] if documents else None

    def value(self, event: Any, key: Key) -> Any:
        if len(key) > limits.YAML_DEPTH:
            raise self.fatal(event, f"nested past the limit of {limits.YAML_DEPTH} levels")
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
        if getattr(event, "tag", None) not in (None, "tag:yaml.org,2002:str", "tag:yaml.org,2002:float"):
            self.note(event, key, "YAML tags are not read. Remove the word that starts with !")
        return value

    def sequence(self, opening: Any, key: Key) -> list[Any]:
        items: list[Any] = []
        previous: Any = None
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            self.places[(*key, str(len(items)))] = (self.file, _line(event))
            value = self.value(event, (*key, str(len(items))))
            before = items[-1] if items and opening.flow_style else None
            if isinstance(before, str) and isinstance(value, str):
                if before.count("(") > before.count(")"):
                    self.note(event, key, _split_advice(before, value, "[ ]"))
                    items[-1] = f"{before}, {value}"
                    continue
                touching = event.start_mark.index == previous.end_mark.index + 1
                if touching and before.isdigit() and re.fullmatch("0[0-9]{2}", value):
                    self.note(event, key, comma_advice(f"{before},{value}"))
            items.append(value)
            previous = event
        return items

    def mapping(self, opening: Any, key: Key) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            name = self.value(event, (*key, "?"))
            if not isinstance(event, yaml.ScalarEvent):
                raise self.fatal(event, "a key must be plain text")
            name, last = event.value, next(reversed(entries), "")
            value = self.value(next(self.events), (*key, name))
            before = entries.get(last)
            if opening.flow_style and value is None and isinstance(before, str) and _continues(before, name):
                self.note(event, (*key, last), _split_advice(before, name, "{ }"))
                entries[last] = f"{before}, {name}" if "(" in before else f"{before}{name}"
            elif name == "<<":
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
        fault = Fault(message, self.file, _line(event), ".".join(key))
        if not self.faults or (self.faults[-1].key, self.faults[-1].line) != (fault.key, fault.line):
            self.faults.append(fault)

    def fatal(self, event: Any, message: str) -> InputError:
        return InputError([*self.faults, Fault(message, self.file, _line(event))])

    def syntax_fault(self, error: yaml.YAMLError) -> Fault:
        lines = self.text.split("\n")
        mark = getattr(error, "problem_mark", None)
        if mark is None:
            line = next(
                (n for n, text in enumerate(lines, 1) if not text.replace("\t", "").isprintable()), None
            )
            return Fault("the file holds a control character. Delete it", self.file, line)
        row = min(mark.line, len(lines) - 1)
        text, problem = lines[row], str(getattr(error, "problem", ""))
        if "\t" in text[: mark.column + 1]:
            message = "a tab is used for indentation, which YAML forbids. Use spaces"
        elif "," in text and "(" in text and "{" in text:
            message = f"invalid YAML: {problem}. Inside {{ }}, put a formula with commas in quotes"
        elif "：" in text + lines[row - 1]:
            message = "invalid YAML: a key ends in a full-width colon (：). Use ':' and a space"
        else:
            opened = getattr(error, "context_mark", None)
            since = f" (in what starts on line {opened.line + 1})" if opened and opened.line != row else ""
            message = (
                f"invalid YAML: {problem}{since}. Check the indentation and brackets, "
                "put a space after each colon, and put text that holds ': ' in quotes"
            )
        left = max(0, mark.column - 60)
        excerpt = f"{text[left : left + 100].expandtabs(1)}\n{' ' * (mark.column - left)}^"
        return Fault(message, self.file, row + 1, excerpt=excerpt if text.strip() else None)


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


def _continues(value: str, bare_key: str) -> bool:
    """Whether a key without a value is really the rest of the value before it."""
    return value.count("(") > value.count(")") or (value[-1:].isdigit() and bare_key[:1].isdigit())


def _split_advice(before: str, after: str, brackets: str) -> str:
    if before.count("(") > before.count(")"):
        return f"inside {brackets} a comma ends the value, so the formula is split at '{before}'. Put it in quotes"
    return comma_advice(re.sub(r".*[^0-9.]", "", before) + "," + re.sub(r"[^0-9.].*", "", after))
