"""The computer that we run on: its cores, memory, disks, threads and console."""
