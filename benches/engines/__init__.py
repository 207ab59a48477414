"""The parts of from_files.py and attributes.py, which compare twolayer with other engines.

`joins` lists the joins of Parquet files, and `contestants` asks them of each engine. `windows` does the same
for windows with a condition. `race` times the contestants, each in its own process, and `memory` measures
the command. `options` has the scripts' arguments, and `tables` and `chart` present the results.
"""
