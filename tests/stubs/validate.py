"""Prints the name of each YAML file that the JSON Schema refuses. Usage: SCHEMA FILE..."""

import json
import sys
from pathlib import Path

import fastjsonschema
import yaml


def main(schema: str, *files: str) -> None:
    validate = fastjsonschema.compile(json.loads(Path(schema).read_text(encoding="utf-8")))
    for file in map(Path, files):
        try:
            for document in yaml.safe_load_all(file.read_text(encoding="utf-8")):
                # An editor has no dates, and reads them as text.
                validate(json.loads(json.dumps(document, default=str)))
        except fastjsonschema.JsonSchemaException:
            print(file.name)


if __name__ == "__main__":
    main(*sys.argv[1:])
