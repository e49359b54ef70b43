"""One module for each contestant, imported only in the environment that has it.

Every function takes the amount of work, a seed and the number of cores it may use,
then its own settings. All that it does is timed, set-up included.
"""
