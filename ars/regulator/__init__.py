"""The regulator, which chooses the order and paths of trains for the least weighted delay.

It knows nothing of railways, only of operations and the resources that they use.
"""
