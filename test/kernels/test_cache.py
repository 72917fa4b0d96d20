"""The cache of kernels after an upgrade."""

import subprocess
import sys

KERNEL = """
from lcplan_ros.kernels.jit import kernel
from {home} import Pair

@kernel
def total(pair):
    return pair.a + pair.b

print(total(Pair(1.0, 2.0)))
"""


def test_a_cache_that_names_a_type_which_has_moved_is_only_stale(tmp_path):
    for home in ("here", "there"):
        module = tmp_path / f"{home}.py"
        module.write_text("import collections\nPair = collections.namedtuple('Pair', 'a b')\n")
        (tmp_path / "program.py").write_text(KERNEL.format(home=home))
        result = subprocess.run([sys.executable, tmp_path / "program.py"], capture_output=True, text=True)
        assert result.stdout == "3.0\n", result.stderr
        module.unlink()
