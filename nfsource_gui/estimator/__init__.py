"""The automatic DMMSE: one model of the sources, the bench and the noise, judged by its evidence.

`docs/methods.md` states the objective. Lengths here are in units of the stated distance, with the
source plane at z = 0 and the probe above it. Nothing here knows of files, settings or reports.
"""
