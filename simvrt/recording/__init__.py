"""From one run to its `Record`: names and arrays, whose size does not grow with the run.

In come the kernel's monitors and the model's draws. The `Window` cuts the run into slices, and the
`Recorder` reads the monitors at their edges. Each draw of a `Source` adds a row to the `Journal`,
which is folded into the sums of the `controls`. Read `record.py` first, and then `recorder.py`.
The later runs of a large study are then made `lean`.
"""
