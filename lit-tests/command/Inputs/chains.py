"""Usage: chains.py SCHEMA EXPORT...

Validates each export, and prints its call chains.
"""

import json
import sys
from pathlib import Path

import jsonschema

schema, *exports = (json.loads(Path(name).read_text()) for name in sys.argv[1:])
for export in exports:
    jsonschema.validate(export, schema)
    for chain in export.get("chains", []):
        print(*(export["functions"][index]["name"] for index in chain))
