"""The code behind scripts/compare-with-release.

`sides` compiles the release and the working tree, `measure` has them take turns, and `report` prints the
ratios. The library's cases are in benches/examples/side_by_side, and `write_inputs` makes the files that
twolayer-build reads.
"""
