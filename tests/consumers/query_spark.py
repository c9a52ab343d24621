"""Prints as JSON the rows of the query on stdin, over the Parquet files in runs/."""

import json
import os
import sys

from pyspark.sql import SparkSession

os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
query = sys.stdin.read()
with (
    SparkSession.Builder()
    .master("local[1]")
    .config("spark.driver.bindAddress", "127.0.0.1")
    .config("spark.driver.host", "127.0.0.1")
    .config("spark.ui.enabled", "false")
    .config("spark.sql.shuffle.partitions", "1")
    .getOrCreate()
) as spark:
    spark.read.parquet("runs").createOrReplaceTempView("records")
    print(json.dumps(spark.sql(query).collect()))
