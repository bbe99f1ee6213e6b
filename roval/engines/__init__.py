"""The engines, each of which turns a Problem into a Solution.

Some words recur throughout. A state's *hold* is its continuation value: what it is worth if no action is
taken on this date. A *move* is one way to take an action. A factor's *level* is its value, and its *latent*
value is the Gaussian variable behind it, such as the logarithm of a price. A *trigger* is the level at which
the best decision changes.
"""
