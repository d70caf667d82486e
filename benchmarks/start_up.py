"""A small static tree, whole process, beside importing the libraries that relframe stands on."""

import sys

from measuring import EXAMPLES, RELFRAME, best_in_turns

if __name__ == "__main__":
    libraries = [sys.executable, "-c", "import attrs, cattrs, pluggy"]
    floor, own = best_in_turns(
        [libraries, [RELFRAME, "analyze", str(EXAMPLES / "trip-system.toml"), "--no-check"]], 20
    )
    print(
        f"imports {floor:.3f} s, relframe {own:.3f} s: ratio {own / floor:.2f} (target: 2 at most)"
    )
