"""Reads a SARIF log from standard input, and prints each result and step of its code flow on a line."""

import json
import sys
from typing import Any


def describe(location: Any) -> str:
    physical = location["physicalLocation"]
    region = physical.get("region", {})
    place = f"{physical['artifactLocation']['uri']}:{region.get('startLine')}:{region.get('startColumn')}"
    function = location.get("logicalLocations", [{}])[0].get("name")
    return f"{place} in {function}: {json.dumps(location['message']['text'])}"


log = json.loads(sys.stdin.buffer.read().decode("utf-8"))
assert log["version"] == "2.1.0"
(run,) = log["runs"]
for result in run["results"]:
    assert result["ruleId"] in [rule["id"] for rule in run["tool"]["driver"]["rules"]]
    print(result["ruleId"], result["level"], describe(result["locations"][0]))
    for flow in result.get("codeFlows", []):
        for step in flow["threadFlows"][0]["locations"]:
            print("step", describe(step["location"]))
for notification in run["invocations"][0]["toolExecutionNotifications"]:
    print(f"{notification['level']}: {notification['message']['text']}")
