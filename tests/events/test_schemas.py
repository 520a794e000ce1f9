"""The files in schemas/ are the models' own, and describe real messages."""

import json
from importlib.metadata import version
from pathlib import Path

import pytest
import yaml
from jsonschema import Draft7Validator

from gridcredit.events import parse_event
from gridcredit.events.catalog import EVENT_TYPES
from gridcredit.events.outputs import OUTPUT_TYPES
from gridcredit.events.schemas import schema_files
from tests.support.events import bid, encoded
from tests.support.stories import random_story

SCHEMAS = Path(__file__).parents[2] / "schemas"


def validator(name):
    schema = json.loads((SCHEMAS / f"{name}.schema.json").read_text("utf-8"))
    Draft7Validator.check_schema(schema)
    return Draft7Validator(schema)


def test_the_files_have_not_drifted():
    stored = {path.name: path.read_text("utf-8") for path in SCHEMAS.glob("*.*")}
    assert stored == schema_files(version("gridcredit")), "run `make schemas`"


@pytest.mark.slow
def test_valid_events_fit_their_schemas_and_survive_being_written_again():
    for fields in random_story(seed=0, length=200, business=300):
        validator(fields["type"]).validate(fields)
        event = parse_event(encoded(fields))
        assert parse_event(event.model_dump_json().encode()) == event


def test_a_schema_refuses_what_the_model_refuses():
    assert not validator("bid").is_valid(bid("I", "import", (-1, 1)))
    assert not validator("bid").is_valid(bid("X", "export", market="HAM", cts=[1, 2, 3, "x"]))


def test_every_type_has_an_example():
    lines = (SCHEMAS / "examples").glob("*.jsonl")
    examples = [json.loads(line) for path in lines for line in path.read_text("utf-8").splitlines()]
    for example in examples:
        validator(example["type"]).validate(example)
    assert {parse_event(encoded(example)).type for example in examples} == EVENT_TYPES.keys()


def test_asyncapi_lists_every_message_on_its_topic():
    channels = yaml.safe_load((SCHEMAS / "asyncapi.yaml").read_text("utf-8"))["channels"]
    for name, model in {**EVENT_TYPES, **OUTPUT_TYPES}.items():
        assert channels[model.topic]["address"] == f"credit.{model.topic}"
        assert (SCHEMAS / channels[model.topic]["messages"][name]["payload"]["$ref"]).is_file()
