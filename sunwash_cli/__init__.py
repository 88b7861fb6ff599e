"""The commands: parse, wire, print.

Each command imports its heavy parts when it runs, so that the gateway's process stays small.
"""
