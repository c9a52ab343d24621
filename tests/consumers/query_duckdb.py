"""Prints as JSON the rows of the query on stdin, over the Parquet files in runs/."""

import json
import sys

import duckdb

duckdb.execute("CREATE VIEW records AS FROM 'runs/*.parquet'")
print(json.dumps(duckdb.execute(sys.stdin.read()).fetchall()))
