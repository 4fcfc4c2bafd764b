"""Runs an experiment on two loopback nodes, and kills one of them halfway: `FILE OUT`."""

import os
import sys
import tempfile
from pathlib import Path

from experiments.running import cluster, progress

with tempfile.TemporaryDirectory(
    prefix="pitlab", dir="/tmp", ignore_cleanup_errors=True
) as scratch:
    import pitlab
    import solvers.methods  # noqa: F401  (which settles the kernels' cache before the home changes)

    os.environ.update(cluster._QUIET | cluster._LOCAL | cluster._home(Path(scratch)))
    os.environ["RAY_TMPDIR"] = scratch
    from ray.cluster_utils import Cluster

    nodes = Cluster(
        initialize_head=True,
        head_node_args={"num_cpus": 1, "include_dashboard": False},
    )
    doomed = nodes.add_node(num_cpus=1)
    advance, ended = progress.Bar.advance, []

    def advance_and_kill(bar, row):
        advance(bar, row)
        ended.append(row)
        if len(ended) == 5:
            nodes.remove_node(doomed, allow_graceful=False)

    progress.Bar.advance = advance_and_kill
    try:
        sys.exit(not pitlab.run(sys.argv[1], sys.argv[2], address=nodes.address).ok)
    finally:
        nodes.shutdown()
