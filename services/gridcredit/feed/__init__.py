"""Keeps the market topic current from NYISO's public files.

`run` polls. `sites` downloads and `copies` keeps the files. `prices`, `rtc` and `months` each make
their events, `sent` lets only new ones through, and `status` tells what cannot be done.
"""
