"""The reader for YAML and JSON. Values keep their spelling, and errors give a line number."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ValidationError

from ars.formats.text.source import Source
from ars.infrastructure.errors import InputError, RailwayError, key_path

MAX_DEPTH = 32
MOST_VALUES = 5_000_000
_TYPE_NAME = re.compile(r"\[key\]|bool|constrained-\w+|(dict|tuple|literal|function-\w+)\[.*\]")
FAULTS_SHOWN = 10

Where = Sequence[str | int]
Model = TypeVar("Model", bound=BaseModel)
_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


class Null(str):
    """An unquoted `null`, `~` or empty value.

    An optional key with this value counts as absent. For a required key, `null` and `~` are read as
    text.
    """


@dataclass(frozen=True)
class Document:
    """The data parsed from a file, with its source, so that errors can say where they are."""

    source: Source
    data: Any

    def place(self, where: Where) -> str:
        """Return the file, the line and the path of keys, as an error message starts."""
        line = _line(self.source.text, where)
        parts = [self.source.name, f"line {line}" if line else "", key_path(where)]
        return ", ".join(part for part in parts if part)

    def fault(self, where: Where, cause: str) -> InputError:
        """Return, for the caller to raise, an InputError about the value at `where`."""
        return InputError(f"{self.place(where)}: {cause}")

    @contextmanager
    def placing_faults(self) -> Iterator[None]:
        """Turn any RailwayError raised inside into an InputError with its file and line."""
        try:
            yield
        except RailwayError as error:
            raise self.fault(error.where, error.cause) from None

    def parse(self, model: type[Model]) -> Model:
        """Return the data validated as `model`, or raise InputError with the first faults."""
        try:
            return model.model_validate(self.data)
        except ValidationError as error:
            faults = error.errors()
            # A list is also reported as empty when all of its items are faulty.
            faults = [
                each for each in faults if each["type"] != "too_short" or not each["input"]
            ] or faults
            # Where a key may take several forms, each is reported. The one that was meant will do.
            meant = {
                _keys(x)[:n] for x in faults if not _wrong_form(x) for n in range(len(x["loc"]) + 1)
            }
            faults = [x for x in faults if not (_wrong_form(x) and _keys(x) in meant)]
            lines = [str(self.fault(_keys(x), _cause(x, model))) for x in faults[:FAULTS_SHOWN]]
            if len(faults) > FAULTS_SHOWN:
                lines.append(f"... and {len(faults) - FAULTS_SHOWN} more")
            raise InputError("\n".join(lines)) from None


def _keys(fault: Any) -> Where:
    """Return the keys that lead to one of pydantic's errors, without its names for types."""
    own = fault["type"] == "extra_forbidden"
    return tuple(key for key in fault["loc"] if own or not _TYPE_NAME.fullmatch(str(key)))


def _wrong_form(fault: Any) -> bool:
    return bool(fault["type"].endswith("_type")) and _keys(fault) != fault["loc"]


def _cause(fault: Any, model: type[BaseModel]) -> str:
    """Return one of pydantic's errors in plain words, with a suggestion for a misspelt key."""
    kind, given = fault["type"], fault["input"]
    if kind == "missing":
        return "this key is required"
    if kind == "extra_forbidden":
        schema = model.model_json_schema()
        parts = (schema, *schema.get("$defs", {}).values())
        known = sorted({key for part in parts for key in part.get("properties", ())})
        near = get_close_matches(str(fault["loc"][-1]), known, n=1)
        hint = f"; did you mean {near[0]}?" if near and near[0] != fault["loc"][-1] else ""
        return f"unknown key{hint}"
    if kind == "value_error":
        return str(fault["ctx"]["error"])
    expected = {
        "model_type": "should be a mapping of keys to values",
        "dict_type": "should be a mapping of keys to values",
        "tuple_type": "should be a list",
        "too_short": "has too few items",
        "float_parsing": "should be a number",
        "int_parsing": "should be a whole number",
        "bool_parsing": "should be true or false",
    }.get(kind, fault["msg"].removeprefix("Input "))
    return f"{expected}, not {given[:60]!r}" if isinstance(given, str) else expected


def load(source: Source) -> Document:
    """Parse YAML or JSON. Every scalar stays text, so `0010`, `NO` and `1E10` are safe ids."""
    if source.text.lstrip().startswith(("{", "[")):
        try:
            data = json.loads(
                source.text, parse_int=str, parse_float=str, object_pairs_hook=_no_repeats
            )
            return Document(source, data)
        except json.JSONDecodeError as error:
            if source.name.lower().endswith(".json"):
                raise InputError(
                    f"{source.name}, line {error.lineno}: not valid JSON: {error.msg}"
                ) from None
        except (KeyError, RecursionError):
            pass  # The YAML reader refuses both too, and knows the line.
    try:
        return Document(source, _Builder(source.name).build(source.text))
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{source.name}{line}: not valid YAML: {error.problem}") from None
    except yaml.YAMLError as error:
        raise InputError(f"{source.name}: not valid YAML: {str(error).splitlines()[0]}") from None


def _no_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Return the pairs as a dict, or raise KeyError if a key repeats."""
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        raise KeyError
    return mapping


class _Builder:
    """A builder of plain data from YAML events, which limits nesting and alias expansion."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0

    def build(self, text: str) -> Any:
        self._events = yaml.parse(text, Loader=_Loader)
        found: list[Any] = []
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                if found:
                    raise self._fault(event, "a file holds one document, but a second starts here")
                found.append(self._value(event, 0))
        return found[0] if found and not isinstance(found[0], Null) else {}

    def _fault(self, event: Any, cause: str) -> InputError:
        return InputError(f"{self._name}, line {event.start_mark.line + 1}: {cause}")

    def _value(self, event: Any, depth: int) -> Any:
        before = self._values
        self._values += 1
        if depth > MAX_DEPTH:
            raise self._fault(event, f"nested deeper than the limit of {MAX_DEPTH} levels")
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event)
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            null = not event.style and event.value in ("", "~", "null", "Null", "NULL")
            value = Null(event.value) if null else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(each, depth + 1) for each in self._until(yaml.SequenceEndEvent)]
        else:
            value = self._mapping(depth)
        if event.anchor:
            self._anchors[event.anchor] = (value, self._values - before)
        return value

    def _alias(self, event: Any) -> Any:
        if event.anchor not in self._anchors:
            raise self._fault(event, f"no anchor &{event.anchor} is complete before this alias")
        value, size = self._anchors[event.anchor]
        self._values += size
        if self._values > MOST_VALUES:
            raise self._fault(event, f"aliases expand past the limit of {MOST_VALUES:,} values")
        return value

    def _until(self, end: type) -> Iterator[Any]:
        while not isinstance(event := next(self._events), end):
            yield event

    def _mapping(self, depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for event in self._until(yaml.MappingEndEvent):
            key = self._value(event, depth + 1)
            value = self._value(next(self._events), depth + 1)
            if not isinstance(key, str):
                raise self._fault(event, "a key should be text")
            if key in own:
                raise self._fault(event, f"the key {key} is given twice")
            if key == "<<" and isinstance(value, dict):
                merged.update(value)
            else:
                own[key] = value
        return merged | own


def _line(text: str, where: Where) -> int | None:
    """Return the line number of the deepest part of `where` that the text has."""
    try:
        # JSON may be indented with tabs, which YAML forbids.
        node = yaml.compose(text.replace("\t", " "), Loader=_Loader)
    except yaml.YAMLError:
        return None
    line = node.start_mark.line if node else None
    for key in where:
        if isinstance(node, yaml.MappingNode):
            wanted = str(key).lower()
            pair = next((x for x in node.value if str(x[0].value).strip().lower() == wanted), None)
        elif isinstance(node, yaml.SequenceNode) and isinstance(key, int) and key < len(node.value):
            pair = (node.value[key], node.value[key])
        else:
            pair = None
        if pair is None:
            break
        line, node = pair[0].start_mark.line, pair[1]
    return None if line is None else line + 1


def dump(data: Any) -> str:
    """Return the data as YAML, with its keys in order and its innermost items on one line."""
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    text: str = yaml.dump(
        data, Dumper=dumper, sort_keys=False, default_flow_style=None, allow_unicode=True, width=200
    )
    return text
