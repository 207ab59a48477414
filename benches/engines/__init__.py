"""The parts of from_files.py, which compares twolayer with other engines on joins of Parquet files.

`joins` lists the questions, and `contestants` asks them of each engine. `race` times the contestants,
each in its own process, and `memory` measures the command. `tables` and `chart` present the results.
"""
