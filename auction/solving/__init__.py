"""Solve in a child process, which can be stopped, and whose crash takes nothing with it. No Django here."""
