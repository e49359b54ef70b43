"""Run readers' notebooks and grade their answers afresh."""
