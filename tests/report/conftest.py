import pytest

import shockdiag as sd
from tests.builders import HOSTILE, noise

SCRIPT = "</td><script>document.title='run'</script><img src=x onerror=alert(1)>"
LABELS = [*HOSTILE, r"\input{x} #_^~ $\frac$ β", SCRIPT]


@pytest.fixture(scope="session")
def labelled():
    """A cube with awkward labels, one rejection and one pair that cannot be tested."""
    z = noise(1, 120, ["$u$", "<i>"])
    x = noise(2, 120, LABELS)
    x["$x$"] += z["$u$"].shift().fillna(0)
    x["a/b"] = 0.0
    return sd.screen(x, {"R&D <u>": z}), x, z
