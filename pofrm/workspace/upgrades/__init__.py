"""The formats of a workspace's database, and the steps from each to the next.

New workspaces and imported exports take the same steps as old workspaces, so each table is defined once.
"""
