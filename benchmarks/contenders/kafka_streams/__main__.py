"""Become the Java process. A last argument names a folder for its files."""

import os
import sys

from benchmarks.contenders import Job
from benchmarks.contenders.kafka_streams import command

if __name__ == "__main__":
    job, java = Job.given(), command(sys.argv[-1])
    os.execv(java[0], [*java, job.kafka, job.prefix, str(job.events), *job.topics])
