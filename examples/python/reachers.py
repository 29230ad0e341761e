"""Usage: reachers.py FUNCTION INPUT...

Lists the functions from which FUNCTION is reachable, each with a shortest call chain.
"""

import sys

import networkx
import pta

if len(sys.argv) < 3:
    sys.exit(__doc__)
try:
    result = pta.analyse(*sys.argv[2:], whole_program=True)
    wanted = result.function(sys.argv[1])
except (pta.Error, OSError) as error:
    sys.exit(f"error: {error}")

graph = result.call_graph()
target = next(node for node in graph if graph.nodes[node]["function"] == wanted)
for chain in networkx.single_target_shortest_path(graph, target).values():
    if len(chain) > 1:
        print(" -> ".join(chain))
