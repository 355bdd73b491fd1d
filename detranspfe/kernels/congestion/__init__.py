"""Queues that outlast a cycle or outgrow their road, and the index that counts them.

It reads the settled flow profiles and changes none. Only problems that need it compile it.
"""
