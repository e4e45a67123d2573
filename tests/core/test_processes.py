import subprocess
import sys

import pytest

# Announces a compilation in two workers, and before that in their parent if it has an argument.
POOL = """
import sys
from pliant.core.processes import COMPILER_LOG, worker_pool

def announce(_=None):
    COMPILER_LOG.warning("compiling")

if __name__ == "__main__":
    for _ in sys.argv[1:]:
        announce()
    with worker_pool(2) as pool:
        list(pool.map(announce, range(4)))
"""


@pytest.mark.parametrize("in_parent", [[], ["once", "twice"]])
def test_compilation_is_announced_once_for_a_whole_pool(tmp_path, in_parent):
    (script := tmp_path / "pool.py").write_text(POOL)
    done = subprocess.run([sys.executable, script, *in_parent], capture_output=True, text=True, check=True)
    assert done.stderr == "compiling\n"
