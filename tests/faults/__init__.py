"""Plant faults in a copy of mclib and see which tests notice: `make faults`."""
