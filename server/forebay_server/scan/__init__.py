"""The scan process: the only code that moves a valve.

scanning     starts everything, and listens to the front process
site         all loops and devices, and what a reload hands over
device       one device's scan: read, step its loops, write, report
timing       when a scan is due, and how much time it covers
health       what is wrong with each loop's signals, and what follows from it
outputs      the outputs and heartbeats that go to one device
heartbeat    one such counter, and what it tells of another writer
report       the loops as clients see them
loop         one loop: its block, and what clients have set
writes       clients' writes: apply, save, answer
checkpoints  when the loops are saved between those writes
"""
