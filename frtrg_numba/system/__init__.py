"""The computer that we run on: its cores, memory, disks, processes, threads and console."""
