"""The manual's output is real, its tables are current, and its links lead somewhere."""

import json
import re

import jsonschema
import pytest
import tomli

from seqengine.cli.grammar import GROUPS
from seqengine.schema import profile_file
from seqengine.schema.chips import shipped_chips
from tests.docs.generate import PAGES, SCHEMA, generated, schema
from tests.support import CONFIGS, ROOT, config_text


@pytest.mark.parametrize("page", PAGES, ids=str)
def test_a_page_is_current(page):
    for path, wanted in generated(page).items():
        assert (ROOT / path).read_text() == wanted, "run `make docs`"


def test_links_lead_somewhere():
    links = [(page, link) for page in PAGES for link in re.findall(r"\]\(([^):]+)\)", (ROOT / page).read_text())]
    assert len(links) > 20
    for page, link in links:
        path, _, anchor = link.partition("#")
        target = (ROOT / page).parent / path
        assert target.exists(), (page, link)
        heading = rf"^#+ `?{anchor.replace('-', '[- ]')}`?$"
        assert not anchor or re.search(heading, target.read_text(), re.MULTILINE | re.IGNORECASE), link


def test_every_chip_has_a_page_and_every_key_is_explained():
    assert {chip.name.lower() for chip in shipped_chips()} == {page.stem for page in (ROOT / "docs/chips").iterdir()}
    page = (ROOT / "docs/profiles.md").read_text()
    models = (
        *profile_file.OUTPUTS.values(),
        profile_file.DeviceEntry,
        profile_file.InputEntry,
        profile_file.SequenceEntry,
    )
    assert [key for model in models for key in model.model_fields if f"`{key}" not in page] == []


def test_the_manual_groups_the_commands_as_the_help_does():
    sections = re.findall(r"^## (.*?)\n(.*?)(?=^## |\Z)", (ROOT / "docs/commands.md").read_text(), re.M | re.S)
    listed = {}
    for heading, text in sections:
        if table := re.search(r"<!-- generated: commands .*?<!-- end -->", text, re.S):
            listed[heading] = tuple(re.findall(r"^\| `(\S+)`", table[0], re.M))
            explained = re.findall(r"`(\S+)`", " ".join(re.findall(r"^### .*", text, re.M)))
            assert set(explained) <= set(listed[heading]), heading
    assert list(listed.items()) == list(GROUPS.items())


def test_the_json_schema_is_current_and_tells_good_from_bad():
    assert (ROOT / SCHEMA).read_text() == schema(), "run `make docs`"
    validator = jsonschema.Draft202012Validator(json.loads((ROOT / SCHEMA).read_text()))
    validator.check_schema(validator.schema)
    for name in CONFIGS:
        validator.validate(tomli.loads(config_text(name)))
    for mistake in (('"20mA"', "20"), ('"switch"', '"swich"'), ('"log"', '"ignore"'), ("min_off", "minoff")):
        assert not validator.is_valid(tomli.loads(config_text("rt4831a", mistake)))
