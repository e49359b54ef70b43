"""Techniques turn a contract and a model into an estimate, whatever the two are.

`general` makes the discounted payoff a function of standard normals. `sampling`
averages such a function, `differences` differentiates it, and `regression` adds the
decision to exercise. `bias` measures what time steps leave, and `checks` guards
them all.
"""
