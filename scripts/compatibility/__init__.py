"""The code behind scripts/check-compatibility.

`api`, `rust_tests`, `python_tests` and `stored_data` are the checks. Each takes a `context`, which has
the release's sources, a build of the working tree and the `exclusions`. `builds` compiles either side,
and `running` runs programs. scripts/compare-with-release uses those two as well.
"""
